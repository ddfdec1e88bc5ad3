//! Tables, plots and the report page.

mod error;
mod figures;
mod plot;
mod table;
pub mod text;
pub mod units;

pub use error::Error;
pub use figures::{Series, Validated};
pub use plot::Plot;
pub use table::Table;
