//! Reads a scenario file and builds its network.
