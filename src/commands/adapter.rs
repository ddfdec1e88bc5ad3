//! `simval adapter`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use simval_files::Error;
use simval_reports::text::shell_word;

use crate::adapters::{self, FILES};
use crate::terminal;

/// What the scripts of all adapters share.
const KIT: &str = "kit.py";

/// Folders of an adapter that a user has no need of: what only `simval trace` compiles, and headers that are written
/// into the files that include them.
const INNER_FOLDERS: [&str; 2] = ["loaded/", "recorder/"];

/// Writes the files that record a simulator's run, and prints the commands that use them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval adapter ns3 -o simval-ns3")]
pub(crate) struct Args {
    /// The simulator, or c for your own in C or C++
    #[arg(ignore_case = true)]
    name: Adapter,

    /// The folder to write in
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Replaces files that you have changed, or that another version wrote
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Adapter {
    #[value(alias = "ns-3")]
    Ns3,
    #[value(alias = "omnet++", alias = "omnet")]
    Omnetpp,
    Ross,
    Sst,
    #[value(alias = "recorder", alias = "c++")]
    C,
}

impl Adapter {
    /// Its folder under `adapters/`, and a script in which `DIR` stands for the user's.
    fn folder_and_commands(self) -> (&'static str, &'static str) {
        match self {
            Self::Ns3 => (
                "ns-3",
                "# Put your model in place of wired.cc.\n\
                 python3 DIR/build.py DIR/models/wired.cc -o model\n\
                 NS_GLOBAL_VALUE=SimulatorImplementationType=ns3::SimValSimulatorImpl ./model\n\
                 simval explain events.csv --write-placement plan.csv",
            ),
            Self::Omnetpp => (
                "omnetpp",
                "# In your model's folder, which must not hold this one. Add -c for a configuration.\n\
                 cp DIR/simval-recorder.cc DIR/simval.ini .\n\
                 opp_makemake -f --deep -o model && make MODE=release\n\
                 ./model -u Cmdenv simval.ini omnetpp.ini\n\
                 simval explain events.csv --write-placement plan.ini",
            ),
            Self::Ross => (
                "ross",
                "# In your model's folder. Add the model's own options to the run.\n\
                 mpicc -O2 *.c DIR/simval-ross.c -rdynamic -Wl,--wrap=tw_run $(pkg-config --cflags --libs ross) -o model\n\
                 SIMVAL_TRACE=events.csv ./model --synch=1\n\
                 simval explain events.csv --write-placement plan.csv",
            ),
            Self::Sst => (
                "sst",
                "# Put your model in place of model.py, and add the options of sst.\n\
                 python3 DIR/record.py events.csv model.py\n\
                 simval explain events.csv --write-placement plan.py",
            ),
            Self::C => (
                "c",
                "# ring.c shows the calls that your simulator needs, and simval_recorder.h describes them.\n\
                 cc -O2 -pthread -IDIR DIR/ring.c DIR/simval_recorder.c -o model\n\
                 ./model run.rec\n\
                 simval explain run.rec --write-placement plan.csv",
            ),
        }
    }
}

pub(crate) fn run(args: Args) -> Result<()> {
    let (source, commands) = args.name.folder_and_commands();
    let folder = args.output;
    let mut files: Vec<_> =
        files_of(source).map(|(name, content)| (folder.join(name), adapters::self_contained(content))).collect();
    let count = files.len();
    files.retain(|(path, content)| !(path.is_file() && fs::read(path).is_ok_and(|there| there == *content)));
    if !args.force {
        refuse_to_replace(files.iter().map(|(path, _)| path.as_path()))?;
    }
    for (path, content) in files {
        let parent = path.parent().expect("a folder was joined to each name");
        fs::create_dir_all(parent).map_err(|error| match parent.ancestors().find(|path| path.is_file()) {
            Some(file) => Error::invalid("this is not a folder", "name another folder with -o").in_file(file),
            None => Error::writing(parent, &error),
        })?;
        simval_files::write(path, &content)?;
    }
    terminal::note(format!(
        "wrote {count} files into the folder {}; these commands lead to a verdict",
        folder.display()
    ));
    // No program may take the folder for an option.
    let folder = if folder.to_string_lossy().starts_with('-') { Path::new(".").join(folder) } else { folder };
    terminal::print_text(commands.replace("DIR", &shell_word(&folder.components().as_path().to_string_lossy())))
}

fn files_of(folder: &str) -> impl Iterator<Item = (&'static str, &'static [u8])> {
    let own =
        FILES.iter().filter_map(move |&(path, content)| Some((path.strip_prefix(folder)?.strip_prefix('/')?, content)));
    let own = own.filter(|(name, _)| !INNER_FOLDERS.iter().any(|inner| name.starts_with(inner)));
    let has_scripts = own.clone().any(|(name, _)| name.ends_with(".py"));
    own.chain(FILES.iter().copied().filter(move |&(path, _)| has_scripts && path == KIT))
}

fn refuse_to_replace<'a>(paths: impl Iterator<Item = &'a Path>) -> Result<(), Error> {
    let mut changed = paths.filter(|path| path.symlink_metadata().is_ok());
    let Some(first) = changed.next() else { return Ok(()) };
    let others = match changed.count() {
        0 => String::new(),
        count => format!(", like {count} more"),
    };
    let what = format!("this differs from the adapter's file{others}, so nothing was written");
    Err(Error::invalid(what, "name another folder with -o, or give --force to lose the changes").in_file(first))
}
