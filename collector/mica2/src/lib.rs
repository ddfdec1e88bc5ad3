//! The Mica2 board and its CC1000 radio.
