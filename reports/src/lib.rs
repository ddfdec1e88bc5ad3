//! Tables, plots and the report page.

mod error;
mod table;
pub mod text;
pub mod units;

pub use error::Error;
pub use table::Table;
