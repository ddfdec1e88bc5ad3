//! Reads text as people save it, and writes files whole or not at all.
