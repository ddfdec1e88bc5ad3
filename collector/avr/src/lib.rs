//! A cycle-accurate ATmega128.
