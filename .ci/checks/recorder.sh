#!/usr/bin/env bash
# The recorder's examples in C and Python build, run, and write traces that `simval` reads as they should be.
install gcc g++ cppcheck jq python3-venv

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
recorder=collector/recorder

export PATH=$PWD/target/debug:$PATH

# Checks what `simval info` says of a trace.
expect() {
    simval info "$1" --format json | jq --exit-status "$2"
}

# cppcheck takes a buffer that a function fills for one that it reads.
cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability -I$recorder/include \
    --suppress={ctuuninitvar,variableScope}':*common/simval-*' -D__linux__ -D__GNUC__ \
    $recorder/examples $recorder/tests/table.c benches/recorded adapters/c/simval_recorder.c
g++ -fsyntax-only -Wall -Wextra -Werror -x c++ adapters/c/simval_recorder.c
cargo build --quiet -p simval-recorder

# The library and the plain C file record the same.
for implementation in target/debug/libsimval_recorder.a adapters/c/simval_recorder.c; do
    gcc -std=c99 -O1 -Wall -Wextra -Wpedantic -Werror -pthread -fsanitize=address,undefined -fno-sanitize-recover=all \
        -I$recorder/include $recorder/tests/every_call.c $implementation -lm -o "$scratch/calls"
    (cd "$scratch" && ./calls)
    expect "$scratch/calls.rec" '.events == 10002 and .missing_causes == 0 and .lookahead == 4 and .work_ns > 0
        and .setup_ns > 0 and .peak_bytes >= .setup_bytes and .setup_bytes > 0 and .descheduled_ns >= 0
        and .shared_state == [{state: "stock", nodes: 2, reads: 10000, writes: 1000}]
        and (.together | map(length)) == [3000] and (.kinds[] | select(.kind == "link") | .events) == 10000'
    simval convert "$scratch/calls.rec" -o "$scratch/calls.csv"
    for setting in 'lookahead: 2' 'link_lookaheads: [["glöbal","1","4"]]' 'unplaced: ["glöbal"]'; do
        grep --quiet --fixed-strings --line-regexp "# $setting" "$scratch/calls.csv"
    done
    test "$(grep --count --extended-regexp ',link,3,[0-9]+ [0-9]+,stock,(stock)?$' "$scratch/calls.csv")" = 10000
done

# The table that the adapters share, as a recording and as CSV.
g++ -fsyntax-only -Wall -Wextra -Wpedantic -Werror -x c++ $recorder/tests/table.c
gcc -std=c99 -O1 -Wall -Wextra -Wpedantic -Werror $recorder/tests/table.c -o "$scratch/table"
for file in "$scratch"/table.{rec,csv}; do
    "$scratch/table" settings "$file"
    expect "$file" '.events == 5001 and .missing_causes == 0 and (.cut_short | not) and .simulated_s == 5
        and .unplaced == ["global"] and .labels == {"1": "switch"} and .kinds[0].kind == "hop<int, 2>"
        and .bindings == [{nodes: ["1", "a \"b\", c"], by: "a\tbus"}] and (.warnings | any(. == "a debug build"))'
    "$scratch/table" work "$file"
    # shellcheck disable=SC2016
    expect "$file" '(.kinds | map(.work_ns / 1e6)) as [$computes, $sleeps] | $computes > 49 and $computes < 65
        and $sleeps < 10 and .descheduled_ns > 70e6 and .setup_ns > 29e6 and .setup_ns < 60e6'
    "$scratch/table" fork "$file"
    expect "$file" '.events == 1500 and (.cut_short | not)'
done
for ending in abort:134 overflow:139 terminate:143 exit:3; do
    status=0
    (ulimit -c 0 && "$scratch/table" "${ending%:*}" "$scratch/ended.rec") 2>/dev/null || status=$?
    test "$status" = "${ending#*:}"
    expect "$scratch/ended.rec" '.events == 1500 and .cut_short'
done
mkdir "$scratch/window"
SIMVAL_RECORD=$scratch/window SIMVAL_FROM=10.1 SIMVAL_UNTIL=15 "$scratch/table" real
expect "$scratch"/window/*.rec '.events == 49 and .end_time == 4.8 and .lookahead == 0.1 and .missing_causes == 0'
test "$(cat "$scratch/window/progress")" = "151 15"

# The commands that `adapter` prints, and the manual's. 8 tokens make 10,000 hops each.
page=$(sed -n '/^simval adapter c /,/^```$/p' docs/recorder.md | grep -v '^```')
(cd "$scratch" && simval adapter c -o 'a b' | bash -euo pipefail && bash -euo pipefail -c "$page") >/dev/null
for trace in run ring; do
    expect "$scratch/$trace.rec" '.nodes == 16 and .events == 80000 and .lookahead == 100 and .work_ns > 0
        and .kinds[0].kind == "arrival" and .kinds[0].events == 80000 and .together == [["0", "1"]]'
done

# The guide's examples, and its commands.
guide=$(sed -n "/^\`\`\`sh\$/,/^\`\`\`\$/p" docs/own-simulator.md | grep -v '^```')
ln --symbolic "$PWD/collector" "$PWD/adapters" "$scratch"
(cd "$scratch" && bash -euo pipefail -c "$guide") >/dev/null
expect "$scratch/clocked.rec" '.nodes == 8 and .events == 40000 and .lookahead == 1 and .missing_causes == 0'
expect "$scratch/stepped.rec" '.parallelism == 1 and .shared_state == [{state: "total_heat", nodes: 16, reads: 0, writes: 8000}]'

python3 -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet simpy==4.1.2
"$scratch/venv/bin/python" -B -m unittest discover --start-directory $recorder/examples
"$scratch/venv/bin/python" -B $recorder/examples/simpy_queues.py "$scratch/queues.csv"
expect "$scratch/queues.csv" '.nodes == 8 and .lookahead > 0.999 and .lookahead < 1.001 and .work_ns > 0'
