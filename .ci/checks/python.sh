#!/usr/bin/env bash
# Lints the benchmarks and the SimPy recorder, and checks their types.
install python3-venv

tools=target/python-tools
python3 -m venv $tools
$tools/bin/pip install --quiet ruff==0.17.8 mypy==2.5.0 simpy==4.1.2

sources=(benches collector/recorder/examples)
$tools/bin/ruff check --no-cache "${sources[@]}"
$tools/bin/ruff format --no-cache --check "${sources[@]}"
$tools/bin/mypy --strict --cache-dir $tools/cache --exclude '/test_' "${sources[@]}"
