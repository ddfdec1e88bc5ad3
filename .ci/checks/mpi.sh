#!/usr/bin/env bash
# Jobs of several ranks, on this machine.
set -euo pipefail

install libopenmpi-dev openmpi-bin libclang-dev

cargo clippy -p simval-cluster --all-targets --features mpi -- -D warnings
cargo test --workspace --features mpi --test e2e -- --ignored --test-threads 1 cluster::
