//! The report: one page that needs nothing else, with its table and plots as files beside it.

mod comparison;
mod folder;
mod large;
mod plan;
mod single;
mod view;

use minijinja::{Environment, UndefinedBehavior, context};
use serde::Serialize;
use simval_antrace::Prediction;

use crate::plot::Ink;
use crate::text::{markup, printable};
use crate::{Error, Plot, Study, Table};
pub use folder::Folder;
use view::View;

/// The page and the files for one study, or for a comparison of several.
pub struct Report {
    title: String,
    command: Option<String>,
    studies: Vec<Study>,
}

impl Report {
    /// A report of one study, or a comparison of several. Studies that have the same label are numbered.
    pub fn new(title: impl Into<String>, mut studies: Vec<Study>) -> Result<Self, Error> {
        let labels: Vec<_> = studies.iter().map(|study| study.label.clone()).collect();
        for (study, number) in studies.iter_mut().zip(1..) {
            study.name_files(&if labels.len() > 1 { format!("{number}-") } else { String::new() });
            if labels.iter().filter(|&label| *label == study.label).count() > 1 {
                study.label += &format!(" ({number})");
            }
        }
        if studies.is_empty() { Err(Error::NoStudy) } else { Ok(Self { title: title.into(), command: None, studies }) }
    }

    /// What the report is of.
    pub fn studies(&self) -> &[Study] {
        &self.studies
    }

    /// The answer, in the sentences that the page opens with.
    pub fn verdict(&self) -> String {
        match &self.studies[..] {
            [study] => study.verdict().to_owned(),
            studies => <[String; 2]>::from(comparison::verdict(studies)).join(" "),
        }
    }

    /// What goes with the verdict: what the run would cost, and each warning.
    pub fn notes(&self) -> Vec<String> {
        let (details, cautions) = match &self.studies[..] {
            [study] => (study.explanation.verdict.details(), single::cautions(&study.explanation.verdict).collect()),
            studies => (Vec::new(), comparison::cautions(studies)),
        };
        details.into_iter().chain(cautions.iter().map(|caution| format!("Warning: {caution}"))).collect()
    }

    /// The verdict as a terminal shows it, once the report has been written to `folder`.
    #[doc(hidden)]
    pub fn answer(&self, folder: &Folder) -> String {
        let [study] = &self.studies[..] else {
            let lines = [self.verdict()].into_iter().chain(self.notes());
            return Vec::from_iter(lines.map(|line| printable(&line).into_owned())).join("\n");
        };
        let mut verdict = study.explanation.verdict.clone();
        if let Some((plan, (name, _))) = verdict.plan.as_mut().zip(study.placement_files.last()) {
            plan.use_file(&folder.path_of(name).to_string_lossy());
        }
        verdict.to_string()
    }

    /// Shows `command` as the way to make the report again.
    #[must_use]
    pub fn made_by(self, command: impl Into<String>) -> Self {
        Self { command: Some(command.into()), ..self }
    }

    /// The page.
    pub fn html(&self) -> Result<String, Error> {
        let (comparison, cases) = self.views()?;
        page(&self.title, self.command.as_deref(), comparison.as_ref(), &cases)
    }

    /// Every prediction, with two more fields: its `trace`, and the label of its study as `case`.
    pub fn rows(&self) -> impl Iterator<Item = impl Serialize> {
        #[derive(Serialize)]
        struct Row<'a> {
            #[serde(flatten)]
            prediction: &'a Prediction,
            trace: &'a str,
            case: &'a str,
        }
        self.studies.iter().flat_map(|study| {
            study.predictions.iter().map(|prediction| Row {
                prediction,
                trace: &study.basis.trace_name,
                case: &study.label,
            })
        })
    }

    fn csv(&self) -> Result<String, Error> {
        Table::new(&self.rows().collect::<Vec<_>>())?.csv()
    }

    /// The name and the text of each file with a verdict's placement. In a comparison it starts with the study's number.
    fn placement_files(&self) -> impl Iterator<Item = (String, &str)> {
        self.studies.iter().flat_map(|study| &study.placement_files).map(|(name, text)| (name.clone(), text.as_str()))
    }

    /// Every plot of the page, with a name for its files. In a comparison, a study's own plots start with its number.
    fn plots(&self) -> Result<Vec<(String, Plot)>, Error> {
        let (comparison, cases) = self.views()?;
        Ok(comparison.into_iter().chain(cases).flat_map(View::into_plots).collect())
    }

    fn views(&self) -> Result<(Option<View>, Vec<View>), Error> {
        match &self.studies[..] {
            [study] => Ok((None, vec![single::view(study, "")?])),
            studies => {
                let cases = studies.iter().zip(1..).map(|(study, number)| single::view(study, &format!("{number}-")));
                Ok((Some(comparison::view(studies)?), cases.collect::<Result<_, _>>()?))
            }
        }
    }
}

fn page(title: &str, command: Option<&str>, comparison: Option<&View>, cases: &[View]) -> Result<String, Error> {
    let data = context! {
        title,
        command,
        version => env!("CARGO_PKG_VERSION"),
        style => include_str!("page.css"),
        dark_plots => Ink::dark_rules(),
        script => include_str!("page.js"),
        comparison,
        cases,
    };
    render(&data).map_err(Error::drawing)
}

fn render(data: &minijinja::Value) -> Result<String, minijinja::Error> {
    let mut templates = Environment::new();
    templates.set_trim_blocks(true);
    templates.set_lstrip_blocks(true);
    templates.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    // Every value is escaped as the plots' text is, unless the template marks it as safe.
    templates.set_formatter(|output, _, value| {
        let text = value.to_string();
        Ok(output.write_str(&if value.is_safe() { text } else { markup(&text) })?)
    });
    templates.add_template("parts.html", include_str!("parts.html"))?;
    templates.add_template("page.html", include_str!("page.html"))?;
    Ok(templates.get_template("page.html")?.render(data)?.trim_start().to_owned())
}
