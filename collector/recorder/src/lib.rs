//! Records an event table from inside any simulator.
