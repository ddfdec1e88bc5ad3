#!/usr/bin/env bash
# ns-3 models are recorded unchanged, and their plans give the sequential results, on an old ns-3 and a newer one.
install g++ libns3-dev libopenmpi-dev cppcheck jq python3-venv bzip2

cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --std=c++17 --inline-suppr \
    -D'NS_OBJECT_ENSURE_REGISTERED(type)=' -D'__has_include(name)=1' --suppress='*:adapters/common/*' \
    adapters/ns-3 benches/engines/ns-3 tests/e2e/ns3

repository=$PWD
adapter=$PWD/adapters/ns-3
newest=$PWD/target/ns-3-from-pip
python3 -m venv "$newest"
"$newest/bin/pip" install --quiet --no-deps ns3==3.44.post0

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
export PATH=$PWD/target/debug:$PATH SIMVAL_CACHE=${SIMVAL_CACHE:-$scratch/cache}
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

cargo test --workspace --test e2e ns3:: -- --ignored

cd "$scratch" || exit
recorder=ns3::SimValSimulatorImpl
build() { CXXFLAGS="-O0 ${warnings--Wall -Wextra -Werror} ${2-}" python3 "$adapter/build.py" "$1" -o "$(basename "$1" .cc)"; }
record() { NS_GLOBAL_VALUE=SimulatorImplementationType=$recorder "$@"; }
setting() { sed -n "s/^# $1: //p" events.csv | tail -1; }
# The node, time and kind of the model's own events, without those that ns-3 adds to set up and to wake queues.
rows() { grep '^[0-9]' events.csv | grep -v 'Initialize\|Queue' | cut -d, -f2,3,6; }

# The recorder that is compiled in. The comment in known.cc gives these values. 1,002 bytes at 8 Mbit/s take 1.002 ms.
check_known_model() {
    build "$adapter/models/known.cc"
    record ./known >/dev/null
    diff <(rows) - <<'ROWS'
0,1000000000,Sender::SendZeros
0,1001002000,PointToPointNetDevice::TransmitComplete
1,1003002000,PointToPointNetDevice::Receive
0,2000000000,Sender::SendOnes
0,2001002000,PointToPointNetDevice::TransmitComplete
1,2003002000,PointToPointNetDevice::Receive
5,3000000000,Poke
6,4000000000,lambda in Poke
global,5000000000,Simulator::Stop
ROWS
    test "$(setting link_lookaheads | tr -d ' "')" = '[[0,1,2000000],[1,0,2000000],[1,2,3000000],[2,1,3000000]]'
    test "$(setting together | tr -d ' "')" = '[[2,3,4],[5,6]]'
    grep --quiet '"by": "CSMA channel 3"' events.csv
    test "$(setting unplaced)" = '["global"]'
    test "$(setting simulated_length)" = 5000000000
    grep ::Receive events.csv | cut -d, -f7 | jq --slurp --exit-status '.[0] < 100 and .[1] - .[0] == 1000'
    simval info events.csv --format json | jq --exit-status '.missing_causes == 0'

    # The second packet is on its way when this window starts, and the poke is just past its end.
    local window=("--$recorder::RecordFrom=2002ms" "--$recorder::RecordUntil=3s")
    test "$(record ./known "${window[@]}")" = 'stopped at 5 s'
    test "$(grep '^[0-9]' events.csv | cut -d, -f1-3,5,6)" = 1,1,1002000,,PointToPointNetDevice::Receive
    test "$(setting simulated_length)" = 998000000
    test "$(record ./known "${window[@]}" "--$recorder::StopAfterRecording=true")" = 'stopped at 3 s'
}

# Runs the page's first commands as they are written, on a ring of 16 routers and 2 ms links.
check_page() {
    c++ -std=c++17 "$adapter/models/wired.cc" -lns3-{applications,internet,point-to-point,network,core} -o model
    bash -euo pipefail -c "$(grep --max-count=3 '^simval ' "$repository/docs/ns-3.md")" >/dev/null
    simval info trace.arrow --format json | jq --exit-status '.nodes == 16 and .lookahead == 2000000'
}

# simval-plan.h needs ns-3's MPI module, which no package has, so a stand-in plays rank 1 of 2. Only its nodes' events
# may run, and those of no node.
check_header() {
    mkdir -p stand-in/ns3
    cat >stand-in/ns3/mpi-interface.h <<'CPP'
namespace ns3::MpiInterface
{
inline void Enable(int*, char***) {}
inline void Disable() {}
inline unsigned GetSystemId() { return 1; }
inline unsigned GetSize() { return 2; }
}
CPP
    sed 's|^using namespace ns3;|#include "simval-plan.h"\n&|
        s|^    CommandLine().*|&\n    SimValPlan plan("plan.csv");|
        s|^    Simulator::Run();|&\n    for (int i = 0; i < 7; i++) std::cout << nodes.Get(i)->GetSystemId();|' \
        "$adapter/models/known.cc" >planned.cc
    build planned.cc -Istand-in
    printf '%s\r\n' node,cpu 6,1 0,0 1,1 2,0 3,0 4,0 5,1 >plan.csv
    test "$(record ./planned)" = '0100011stopped at 5 s'
    test "$(grep '^[0-9]' events.csv | cut -d, -f2 | sort -u | xargs)" = '1 5 6 global'
    sed -i s/^6,1/6,0/ plan.csv
    (./planned 2>&1 || true) | grep --quiet 'node 5 schedules an event on node 6'
    sed -i /^4,/d plan.csv
    (./planned 2>&1 || true) | grep --quiet 'no line for node 4'
}

# Builds examples from Debian's source package of ns-3, which is fetched with lists of its own.
build_examples() {
    mkdir -p source/lists/partial
    sed 's/^Types: deb$/Types: deb-src/' /etc/apt/sources.list.d/debian.sources >source/debian.sources
    local apt=(apt-get -qq -o Dir::Etc::sourcelist=- -o "Dir::Etc::sourceparts=$PWD/source" -o APT::Sandbox::User=root
        -o "Dir::State::lists=$PWD/source/lists" -o "Dir::Cache=$PWD/source")
    "${apt[@]}" update
    (cd source && "${apt[@]}" source --download-only ns3 && tar xf ns3_*.orig.tar.* --wildcards '*/examples/*.cc')
    printf '#include "ns3/%s-module.h"\n' core network internet applications point-to-point >usual.h
    c++ -std=c++17 -x c++-header usual.h
    for example; do
        cp "$(find source -name "$example.cc" | head -1)" .
        build_example "$example"
    done
}
build_example() { c++ -std=c++17 -include usual.h "$1.cc" -Wl,--as-needed /usr/lib/*/libns3-*.so -o "$1"; }

# An example prints under the recorder what it prints alone, and its trace makes a report.
check_example() {
    "$@" >plain.txt 2>&1
    simval trace -o trace.arrow -- sh -c "$* >recorded.txt 2>&1" >/dev/null
    diff plain.txt recorded.txt
    simval report trace.arrow --cpus 1,2,4 -o report >/dev/null
    test -s report/report.html
}

# Prints the kinds of a plan's hazards, and what came of trying it.
tried() {
    simval trace -o trace.arrow -- "$@" >/dev/null
    (simval try trace.arrow --cpus 2 --placement round-robin --format json -- "$@" || true) |
        jq --raw-output '[(.hazards | map(.kind) | unique[]), .outcome] | join(" ")'
}

check_examples() {
    local dctcp=(./dctcp-example --flowStartupWindow=5ms --convergenceTime=1ms --measurementWindow=6ms)
    local plain=(first second third star tcp-bulk-send simple-global-routing dynamic-global-routing tcp-star-server)
    build_examples "${plain[@]}" tcp-bbr-example dctcp-example
    for example in "${plain[@]}"; do check_example "./$example"; done
    check_example ./tcp-bbr-example --stopTime=1s
    check_example "${dctcp[@]}"

    # The example reads the first entry of an empty map, and so writes one line that changes from run to run.
    sed -i '/auto itr = stats.begin();/i if (stats.empty()) stats[0] = {};' tcp-bbr-example.cc
    build_example tcp-bbr-example
    test "$(tried ./tcp-bbr-example --stopTime=1s)" = same
    [[ "$(tried "${dctcp[@]}")" == 'split-variables '* ]]
    local sum='for (auto [bytes, count] : {std::pair{\&rxS1R1Bytes, 10}, {\&rxS2R2Bytes, 20}, {\&rxS3R1Bytes, 10}})'
    sum+=' for (int i = 0; i < count; i++) (*bytes)[i] = SumOverRanks((*bytes)[i]);'
    sed -i "1i #include \"$adapter/simval-ranks.h\"
        /^PrintThroughput/{n;s/\$/ $sum/}" dctcp-example.cc
    build_example dctcp-example
    test "$(tried "${dctcp[@]}")" = same
}

# PyPI's ns-3 has another layout of events and another C++ standard.
check_newest() {
    PATH=$newest/bin:$PATH
    warnings=-Wall check_known_model
    simval trace -o traced.csv -- ./known >/dev/null
    grep --quiet Sender::SendOnes traced.csv
}

in_folder() {
    mkdir "$1"
    cd "$1" || exit
    "$1"
}

(in_folder check_examples) &
examples=$!
(in_folder check_known_model)
(in_folder check_header)
(in_folder check_page)
(in_folder check_newest)
wait "$examples"
