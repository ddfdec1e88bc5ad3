//! The report page and its plots.
//!
//! A [`Study`] runs the replays that a [`Plan`] asks for. A [`Report`] makes a page of one study or compares several,
//! and a [`Folder`] writes it with its plots. A [`Plot`] also serves on its own.
//!
//! ```
//! use simval_antrace::Playback;
//! use simval_ideal_trace::IdealTrace;
//! use simval_overhead_profiles::Profile;
//! use simval_reports::{Plan, Report, Study};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("run.csv");
//! std::fs::write(&path, "id,node,sim_time,work_ns,cause\n1,a,0,5000,\n2,b,0,5000,\n")?;
//! let trace = IdealTrace::load(&path, &Default::default())?;
//! let study = Study::new("run.csv", &Playback::new(&trace, Profile::zero()), &Plan::new(&trace), &|| ())?;
//! let report = Report::new("Two nodes", vec![study])?;
//! assert!(report.verdict().contains("2 CPUs"));
//! assert!(report.html()?.starts_with("<!DOCTYPE html>"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! - The page is one file that asks for nothing else, and it reads without JavaScript.
//! - The page does not grow with the number of events or nodes.
//! - Users' text stays text in HTML, SVG, CSV and on a terminal.
//! - The same studies give the same bytes.

mod chart;
mod error;
mod figures;
mod measured;
mod page;
mod perfetto;
mod plot;
mod study;
mod table;
#[doc(hidden)]
pub mod text;

pub use error::Error;
pub use figures::Series;
pub use measured::Validated;
pub use page::{Folder, Report};
pub use plot::{Plot, PlotFormat, PlotSize, PlotStyle};
pub use study::{Plan, Schedule, Study, Window};

// These and `text` serve the `simval` command, and are no part of the promised interface.
#[doc(hidden)]
pub use {
    chart::speedup_chart,
    figures::SweptCurve,
    simval_antrace::units,
    table::{Spread, Table},
};
