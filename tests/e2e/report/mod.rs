//! The report and the terminal.
