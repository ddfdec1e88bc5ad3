#!/usr/bin/env bash
# `trace --shared` finds what was planted in C, C++, ns-3 and SimPy, and the engines of examples/own-engine are right.
install gcc g++ binutils cppcheck libns3-dev libopenmpi-dev openmpi-bin python3-venv

tools=target/python-tools
python3 -m venv $tools
$tools/bin/pip install --quiet ruff==0.17.8 mypy==2.5.0 simpy==4.1.2
scripts=(examples/own-engine/processes.py tests/e2e/sharing/shop.py)
$tools/bin/ruff check --no-cache "${scripts[@]}"
$tools/bin/ruff format --no-cache --check "${scripts[@]}"
$tools/bin/mypy --strict --cache-dir $tools/cache "${scripts[@]}"

cc -std=gnu11 -fsyntax-only -Wall -Wextra -Werror adapters/watch/simval-watch.c
mpicc -fsyntax-only -Wall -Wextra -Werror -Iadapters/c examples/own-engine/*.c
cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability -Iadapters/c -D__linux__ -D__USE_GNU \
    adapters/watch examples/own-engine

cargo build --quiet -p simval-recorder
PATH=$PWD/$tools/bin:$PATH SIMVAL_CACHE=$PWD/target/adapters cargo test --workspace --test e2e -- --ignored sharing::
