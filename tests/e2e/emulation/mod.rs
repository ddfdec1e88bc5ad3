//! The bundled firmware and scenario files, under `simval run`.

mod bad_input;
mod delivery;
mod log;
