//! Writes a report's files.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use simval_antrace::LargeModel;
use simval_files::Output;

use super::plan::FILES_ROW;
use super::view::View;
use crate::study::PLACEMENT;
use crate::{Error, PlotFormat, PlotStyle, Report, Table};

const PAGE: &str = "report.html";
const RESULTS: &str = "results.csv";

/// The folder that a report goes into.
pub struct Folder {
    path: PathBuf,
    /// The user's own files, which are never removed.
    kept: Vec<PathBuf>,
    style: PlotStyle,
}

impl Folder {
    /// Checks, before any long work, that `path` can be a folder and that a report there would replace none of
    /// `inputs`. Nothing is made yet.
    pub fn new(path: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        let refuse =
            |path: &Path, what: &str| simval_files::Error::invalid(what, "name another folder with -o").in_file(path);
        if let Some(file) = path.ancestors().find(|ancestor| ancestor.exists()).filter(|existing| !existing.is_dir()) {
            return Err(refuse(file, "this is not a folder").into());
        }
        match path.ancestors().take_while(|ancestor| !ancestor.exists()).filter(|new| new.file_name().is_some()).last()
        {
            Some(outermost_new) => Output::check(outermost_new.components().as_path())?,
            None => [PAGE, RESULTS].iter().try_for_each(|name| Output::check(path.join(name)))?,
        }
        let replaced: Vec<_> =
            [PAGE, RESULTS, PLACEMENT].iter().filter_map(|name| fs::canonicalize(path.join(name)).ok()).collect();
        match inputs.into_iter().find(|input| fs::canonicalize(input).is_ok_and(|input| replaced.contains(&input))) {
            Some(input) => Err(refuse(input.as_ref(), "the report would be written over this input").into()),
            None => Ok(Self { path: path.to_owned(), kept: Vec::new(), style: PlotStyle::default() }),
        }
    }

    /// Never removes these files, even if an older report wrote them.
    #[doc(hidden)]
    #[must_use]
    pub fn keeping(mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.kept.extend(inputs.into_iter().filter_map(|input| fs::canonicalize(input).ok()));
        self
    }

    /// Writes the files of the plots in this style. The page is not affected.
    #[must_use]
    pub fn styling_plots(self, style: PlotStyle) -> Self {
        Self { style, ..self }
    }

    pub(super) fn path_of(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The names of the placement files that the page now in the folder lists as its own.
    fn older_placements(&self) -> Vec<String> {
        let page = fs::read_to_string(self.path_of(PAGE)).unwrap_or_default();
        let row = format!("<dt>{FILES_ROW}</dt><dd>");
        let lists =
            page.split(&row).skip(1).filter_map(|rest| Some(rest.split_once("</dd>")?.0.split_once(", in ")?.1));
        let is_a_name = |word: &&str| word.contains('.') && Path::new(word).file_name() == Some(word.as_ref());
        lists.flat_map(|list| list.split(' ')).filter(is_a_name).map(str::to_owned).collect()
    }

    /// Writes `report.html`, `results.csv`, the verdict's placement and each plot in each of `formats`, and gives the page's path.
    /// No older file is replaced until every new one is whole. An older report's placement is removed if this has none
    /// of that name, so that nobody takes it for this one's.
    pub fn write(&self, report: &Report, formats: &[PlotFormat]) -> Result<PathBuf, Error> {
        let plots = Vec::from_iter(report.plots()?.into_iter().map(|(name, plot)| (name, plot.styled(self.style))));
        let wanted: Vec<_> = plots.iter().flat_map(|plot| formats.iter().map(move |&format| (plot, format))).collect();
        let draw = |&((name, plot), format): &(&(String, crate::Plot), PlotFormat)| {
            Ok((format!("{name}.{}", format.extension()), plot.bytes(format)?))
        };
        let (files, page) =
            rayon::join(|| wanted.par_iter().map(draw).collect::<Result<Vec<_>, Error>>(), || report.html());
        let mut files = files?;
        files.extend(report.placement_files().map(|(name, text)| (name, text.into())));
        files.push((RESULTS.to_owned(), report.csv()?.into_bytes()));
        files.push((PAGE.to_owned(), page?.into_bytes()));
        self.replace(&files)
    }

    /// Writes the page of a model that was too large to trace, with `results.csv` and each plot as SVG.
    #[doc(hidden)]
    pub fn write_large_model(&self, model: &LargeModel) -> Result<PathBuf, Error> {
        let views = [super::large::view(model)?];
        let page = super::page(&model.title(), None, None, &views)?;
        let draw =
            |(name, plot): (String, crate::Plot)| Ok((name + ".svg", plot.styled(self.style).bytes(PlotFormat::Svg)?));
        let mut files: Vec<_> = views.into_iter().flat_map(View::into_plots).map(draw).collect::<Result<_, Error>>()?;
        files.push((RESULTS.to_owned(), Table::new(&model.rows)?.csv()?.into_bytes()));
        files.push((PAGE.to_owned(), page.into_bytes()));
        self.replace(&files)
    }

    /// Writes each of `files`, given as its name and its bytes, and removes an older report's other placements.
    fn replace(&self, files: &[(String, Vec<u8>)]) -> Result<PathBuf, Error> {
        let mut stale = self.older_placements();
        stale.retain(|old| files.iter().all(|(name, _)| name != old));

        fs::create_dir_all(&self.path).map_err(|error| simval_files::Error::writing(&self.path, &error))?;
        let outputs: Vec<_> = files.iter().map(|(name, bytes)| self.stage(name, bytes)).collect::<Result<_, _>>()?;
        outputs.into_iter().try_for_each(Output::commit)?;
        for path in stale.iter().map(|name| self.path_of(name)) {
            if path.is_file() && fs::canonicalize(&path).is_ok_and(|real| !self.kept.contains(&real)) {
                fs::remove_file(&path).map_err(|error| simval_files::Error::writing(&path, &error))?;
            }
        }
        Ok(self.path_of(PAGE))
    }

    fn stage(&self, name: &str, bytes: &[u8]) -> Result<Output, simval_files::Error> {
        let mut output = Output::create(self.path_of(name))?;
        output.write_all(bytes).map_err(|error| simval_files::Error::writing(output.path(), &error))?;
        output.sync()?;
        Ok(output)
    }
}
