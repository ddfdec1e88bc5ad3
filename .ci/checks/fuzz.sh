#!/usr/bin/env bash
# The fuzz targets still compile. They are a workspace of their own, and .fuzz/run.sh runs them.
install g++

cargo fmt --check --manifest-path .fuzz/Cargo.toml
cargo clippy --manifest-path .fuzz/Cargo.toml --target-dir target -- -D warnings
