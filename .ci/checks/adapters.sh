#!/usr/bin/env bash
# Lints the adapters for OMNeT++, ROSS and SST. No registry has those simulators, so the checks that run them are
# `benches/engines/run.py check`, `plan` and `page`.
install cppcheck

# The common headers are C too, so they cast and clear as C does. cppcheck takes their output buffers for inputs.
in_common=(--suppress={cstyleCast,memsetClassFloat,variableScope,ctuuninitvar,shadowVariable,shadowFunction}':*common/simval-*')
lint() { cppcheck -D__linux__ -D__GNUC__ -D__USE_GNU --quiet --error-exitcode=1 --enable=warning,style,performance,portability "${in_common[@]}" "$@"; }
lint --std=c11 -D'TWOPT_GROUP(a)={0}' -D'TWOPT_END()={0}' adapters/ross benches/engines/models/ross -I adapters/ross/models
lint --std=c++17 --language=c++ -DWITH_PARSIM -D'Register_Class(a)=' -D'Define_Module(a)=' \
    -D'Register_PerRunConfigOption(a,b,c,d,e)=' -I adapters/omnetpp/models adapters/omnetpp benches/engines/models/omnetpp*
lint --std=c++17 -D'SST_ELI_REGISTER_PROFILETOOL(a,b,c,d,e,f)=' adapters/sst

scratch=$(mktemp -d)
c++ -O1 -Wall -Wextra -Werror adapters/common/tests/globals.cc -o "$scratch/globals"
"$scratch/globals"
cc -std=c99 -D_GNU_SOURCE -Wall -Wextra -Werror -pedantic -fsyntax-only -x c adapters/common/simval-globals.h
rm -r "$scratch"
