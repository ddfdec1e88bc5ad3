#!/usr/bin/env bash
# `trace` and `try` on a real model that crashes, hangs or is interrupted.
install g++ libns3-dev libopenmpi-dev openmpi-bin cppcheck

cc -fsyntax-only -Wall -Wextra -Werror adapters/common/simval-outputs.c
lint() { cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability "$@"; }
lint --std=c11 --suppress=ctuuninitvar -D'__GLIBC_PREREQ(major,minor)=1' adapters/common/simval-outputs.c
lint --std=c++17 tests/e2e/launch/troubled.cc

SIMVAL_CACHE=$PWD/target/adapters cargo test --workspace --test e2e -- --ignored launch::troubles
