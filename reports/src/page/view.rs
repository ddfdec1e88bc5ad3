//! What the templates are given.

use serde::ser::Error as _;
use serde::{Serialize, Serializer};

use crate::figures::Figure;
use crate::plot::{Key, Plot, Swatch, Width};
use crate::study::Facts;
use crate::table::ReadableColumn;
use crate::{Error, Table};

/// A verdict and the sections under it.
#[derive(Serialize)]
pub(super) struct View {
    pub(super) label: String,
    /// The class of the verdict in the style sheet, which gives it its colour.
    pub(super) tone: &'static str,
    pub(super) headline: String,
    pub(super) reason: String,
    /// The recommended run, what would break it, and the reasons to take the verdict with care.
    pub(super) summary: Vec<(&'static str, String)>,
    pub(super) hazards: Vec<Item>,
    pub(super) cautions: Vec<String>,
    pub(super) doubts: Option<Link>,
    pub(super) tiles: Vec<Tile>,
    pub(super) sections: Vec<Section>,
}

impl View {
    pub(super) fn into_plots(self) -> impl Iterator<Item = (String, Plot)> {
        self.sections.into_iter().flat_map(|section| section.blocks).filter_map(|block| match block.content {
            Content::Plot(Drawn(plot)) => Some((block.id, plot)),
            _ => None,
        })
    }
}

#[derive(Serialize)]
pub(super) struct Link {
    pub(super) anchor: String,
    pub(super) text: String,
}

/// One large figure beside the verdict.
#[derive(Serialize)]
pub(super) struct Tile {
    pub(super) name: &'static str,
    pub(super) value: String,
    pub(super) detail: String,
}

#[derive(Serialize)]
pub(super) struct Section {
    pub(super) id: String,
    pub(super) short_title: &'static str,
    pub(super) title: &'static str,
    pub(super) blocks: Vec<Block>,
}

/// The sections that have something to show, each from its name in the navigation, its title and its blocks.
/// Every id gets `prefix`, which tells the studies of a comparison apart.
pub(super) fn sections(prefix: &str, list: Vec<(&'static str, &'static str, Vec<Option<Block>>)>) -> Vec<Section> {
    let section = |(short_title, title, blocks): (&'static str, _, Vec<Option<Block>>)| {
        let blocks = blocks.into_iter().flatten().map(|block| Block { id: format!("{prefix}{}", block.id), ..block });
        let id = format!("{prefix}section-{}", short_title.to_lowercase().replace(' ', "-"));
        Section { id, short_title, title, blocks: blocks.collect() }
    };
    list.into_iter().map(section).filter(|section| !section.blocks.is_empty()).collect()
}

#[derive(Serialize)]
pub(super) struct Block {
    id: String,
    title: String,
    finding: String,
    guide: String,
    content: Content,
}

impl Block {
    pub(super) fn new(id: &str, title: &str, guide: impl Into<String>, content: Content) -> Self {
        Self { id: id.to_owned(), title: title.to_owned(), finding: String::new(), guide: guide.into(), content }
    }
}

impl From<Figure> for Block {
    fn from(figure: Figure) -> Self {
        let title = figure.plot.title.clone();
        Self {
            finding: figure.finding,
            ..Self::new(figure.name, &title, figure.guide, Content::Plot(Drawn(figure.plot)))
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Content {
    Plot(Drawn),
    Table(Grid),
    Facts(Facts),
    Items(Vec<Item>),
    /// Lines to type or to paste.
    Code(String),
}

/// A sentence with a tag before it.
#[derive(Serialize)]
pub(super) struct Item {
    /// The tag's class in the style sheet.
    pub(super) kind: &'static str,
    pub(super) tag: String,
    pub(super) text: String,
    pub(super) help: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Grid {
    columns: Vec<ReadableColumn>,
    rows: Vec<GridRow>,
}

#[derive(Serialize)]
struct GridRow {
    index: usize,
    switch: String,
    is_best: bool,
}

impl Grid {
    /// The `shown` columns of `rows`. `mark` gives the switch that hides a row, and whether the row is the best,
    /// which no switch hides.
    pub(super) fn new<T: Serialize>(
        rows: &[T],
        shown: &[&str],
        mark: impl Fn(&T) -> (&str, bool),
    ) -> Result<Self, Error> {
        let row = |(index, (switch, is_best)): (usize, (&str, bool))| GridRow {
            index,
            switch: if is_best { String::new() } else { switch.to_owned() },
            is_best,
        };
        Ok(Self {
            columns: Table::new(rows)?.readable(shown),
            rows: rows.iter().map(mark).enumerate().map(row).collect(),
        })
    }
}

/// A plot that is drawn only when the template takes it.
pub(super) struct Drawn(Plot);

impl Serialize for Drawn {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Markup::of(&self.0).map_err(S::Error::custom)?.serialize(serializer)
    }
}

#[derive(Serialize)]
struct Markup<'a> {
    legend: Vec<KeyMarkup<'a>>,
    wide: String,
    narrow: String,
}

#[derive(Serialize)]
struct KeyMarkup<'a> {
    label: &'a str,
    swatch: String,
    is_switch: bool,
}

impl<'a> Markup<'a> {
    fn of(plot: &'a Plot) -> Result<Self, Error> {
        let key = |key: &'a Key| {
            Ok(KeyMarkup {
                label: &key.label,
                swatch: key.inline_svg()?,
                is_switch: matches!(key.swatch, Swatch::Series(_)),
            })
        };
        Ok(Self {
            legend: plot.legend.iter().map(key).collect::<Result<_, Error>>()?,
            wide: plot.inline_svg(Width::Wide)?,
            narrow: plot.inline_svg(Width::Narrow)?,
        })
    }
}
