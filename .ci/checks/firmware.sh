#!/usr/bin/env bash
# The committed firmware images are what their sources build, without a warning from the compiler or the linter.
install gcc-avr avr-libc make cppcheck

built=$(mktemp -d)
trap 'rm -r "$built"' EXIT
make --silent -C collector/firmware OUT="$built"
diff --recursive --exclude NOTICE "$built" collector/firmware/images

cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --platform=avr8 --std=c11 \
    -D'ISR(vector)=void vector(void)' -DPROGMEM= -Icollector/firmware/system collector/firmware/{programs,system}
