#!/usr/bin/env bash
# The ns-3 adapter changes nothing that a model does, and its trace goes all the way to a report.
install g++ make libns3-dev cppcheck jq

cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --std=c++17 \
    -D'NS_OBJECT_ENSURE_REGISTERED(type)=' adapters/ns-3
make --silent --jobs=2 -C adapters/ns-3

models=$PWD/target/ns-3
simval=$PWD/target/debug/simval
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch" || exit

# Records a model and checks `simval info` of it. The events that set the run up and stop it make one more node.
check() {
    local model=$1 expected=$2
    "$models/$model" --seconds=0.5 >plain.json
    NS_GLOBAL_VALUE=SimulatorImplementationType=ns3::SimValSimulatorImpl "$models/$model" --seconds=0.5 >recorded.json
    diff <(jq 'del(.wall_ns)' plain.json) <(jq 'del(.wall_ns)' recorded.json)

    # ns-3's own count includes the few events that were cancelled.
    "$simval" info events.csv --format json | jq --exit-status --slurpfile run recorded.json "
        (\$run[0] | .received_bytes > 0) and $expected
        and .events <= \$run[0].events and .events > 0.97 * \$run[0].events
        and .work_ns > 0 and .work_ns < \$run[0].wall_ns"
    "$simval" report events.csv --cpus 1,2,4 -o "$model" >/dev/null
    test -s "$model/report.html"
}

# A packet of 512 bytes and 30 of headers takes 43.36 us to send, and then 2 ms to cross a link.
check wired '.nodes == 17 and .lookahead == 2043360'
# Light crosses 10 m in 33 ns.
check wifi '.nodes == 10 and .lookahead == 33'
