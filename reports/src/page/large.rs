//! The page of a model that is too large to trace.

use simval_antrace::LargeModel;

use super::plan;
use super::single::{cautions, predictions, tone};
use super::view::{Block, Content, View, sections};
use crate::{Error, figures};

pub(super) fn view(model: &LargeModel) -> Result<View, Error> {
    let verdict = &model.verdict;
    let facts = model.summary().into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    let steps = Some(verdict.plan_lines().join("\n\n")).filter(|steps| verdict.may_be_run() && !steps.is_empty());
    let steps = steps.map(|steps| Block::new("steps", "How to run it", "", Content::Code(steps)));
    let list = vec![
        ("Model", "", vec![Some(Block::new("model", &model.title(), "", Content::Facts(facts)))]),
        ("Scaling", "", figures::large_model(model).map(|figure| figure.map(Block::from)).into()),
        ("Plan", "The plan", [steps].into_iter().chain(plan::request(verdict)).collect()),
        ("Figures", "The figures", vec![Some(predictions(&model.rows, verdict)?)]),
    ];
    Ok(View {
        label: model.title(),
        tone: tone(verdict),
        headline: verdict.headline.clone(),
        reason: verdict.care().unwrap_or_default(),
        summary: verdict.summary(),
        hazards: plan::hazards(verdict),
        cautions: cautions(verdict).collect(),
        doubts: None,
        tiles: Vec::new(),
        sections: sections("", list),
    })
}
