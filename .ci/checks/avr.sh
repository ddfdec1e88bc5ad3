#!/usr/bin/env bash
# The processor does what simavr's does, and loads or refuses what avr-gcc builds. A crash names its calls,
# Debian's GDB debugs a network, and Poppler reads the plots of a study.
install gcc gcc-avr avr-libc libsimavr-dev libelf-dev cppcheck gdb-avr poppler-utils

tracer=collector/avr/tests/chip/simavr-trace.c
cc -fsyntax-only -Wall -Wextra -Werror $tracer
cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability $tracer
cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --platform=avr8 -DEEMEM= \
    tests/e2e/emulation/overrun.c

cargo test --workspace --test chip -- --ignored
cargo test --workspace --test e2e -- --ignored emulation::{application,crashes,debugger,plots}
