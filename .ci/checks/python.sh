#!/usr/bin/env bash
# Lints the adapters' scripts, the benchmarks and the SimPy recorder, and checks their types.
install python3-venv

tools=target/python-tools
python3 -m venv $tools
$tools/bin/pip install --quiet ruff==0.17.8 mypy==2.5.0 simpy==4.1.2

sources=(adapters benches collector/recorder/examples)
$tools/bin/ruff check --no-cache "${sources[@]}"
$tools/bin/ruff format --no-cache --check "${sources[@]}"

types() { $tools/bin/mypy --strict --cache-dir $tools/cache --exclude '/test_' "$@"; }
types benches/*.py benches/recorded collector/recorder/examples

# Each adapter has a module called `calibrate`, so each is checked apart, with the benchmarks that import it.
for script in benches/engines/*.py; do
    case $(basename "$script" .py) in
    ns3 | unison) adapter=ns-3 ;;
    *) adapter=$(basename "$script" .py) ;;
    esac
    MYPYPATH=benches:adapters:adapters/$adapter types "$script"
done
