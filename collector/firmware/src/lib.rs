//! The bundled Mica2 programs.
