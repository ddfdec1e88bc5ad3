//! How plots are set in their files.

use std::path::Path;

use anyhow::Result;
use simval_reports::{Plot, PlotSize, PlotStyle};

use crate::terminal;

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct PlotOptions {
    /// The size of a plot's file, such as 8.5x6cm, or only its width; the units are mm, cm, in, pt and px
    #[arg(long, value_name = "SIZE")]
    plot_size: Option<PlotSize>,

    /// Leaves the title out of a plot's file, for a paper whose caption says it
    #[arg(long)]
    no_title: bool,
}

impl PlotOptions {
    pub(crate) fn style(self) -> PlotStyle {
        let mut style = PlotStyle::default();
        (style.size, style.hides_title) = (self.plot_size, self.no_title);
        style
    }
}

/// Where one plot goes.
#[derive(Clone, Copy)]
pub(crate) struct PlotFile<'a> {
    pub(crate) path: &'a Path,
    pub(crate) style: PlotStyle,
}

impl PlotFile<'_> {
    pub(crate) fn write(self, plot: Plot) -> Result<()> {
        let plot = plot.styled(self.style);
        simval_files::write(self.path, plot.bytes_for(self.path)?)?;
        if !plot.fits() {
            let what = format!("{} is taller than --plot-size, since its panels need more room", self.path.display());
            terminal::warn(format!("{what}\nhelp: give a larger size, or fewer results with --show"));
        }
        Ok(())
    }
}
