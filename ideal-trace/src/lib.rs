//! Turns a normal trace into an ideal one, and finds its work and critical path.
