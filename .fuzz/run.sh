#!/usr/bin/env bash
# Usage: .fuzz/run.sh SECONDS [TARGET...]
# Fuzzes each target, starting from the files of the tests. It needs cargo-fuzz and a C++ compiler.
set -euo pipefail
cd "$(dirname "$0")/.."

data=ideal-trace/tests/data

# Adds files, or else standard input, to a target's corpus.
seed() {
    local corpus=.fuzz/corpus/$1
    mkdir -p "$corpus"
    if (($# > 1)); then cp "${@:2}" "$corpus"; else cat >"$(mktemp "$corpus/seed-XXXXXX")"; fi
}

seed csv $data/v1-*.csv $data/detailed.csv*
head -n 12 $data/phold.csv | gzip | seed csv
printf '# lookahead: 0,5 ms\n# tick_rate: 1000\nid;node;sim_time;work_ns;cause\n1;"a";0,5;1.000;\n2;b;2;7;1\n' | seed csv
printf 'id,node,sim_time,work_ns,cause,reads,writes\n1,a,2031-03-04 08:00Z,5,,x,y\n2,b,2031-03-04T09:00:00.5+01:00,5,1,y,\n' |
    seed csv
seed arrow $data/*.arrow
tail -c +9 $data/v1-table.arrow | seed arrow
seed parquet $data/detailed.parquet
seed json_lines $data/detailed.jsonl
for pair in 'detailed.csv detailed.jsonl' 'v1-channel.csv v1-channel.csv'; do
    { cat "$data/${pair% *}" && printf '\0' && cat "$data/${pair#* }"; } | seed parts
done
{ head -n 5 $data/detailed.csv && printf '\0' && sed 4,5d $data/detailed.csv; } | seed parts
seed omnetpp $data/omnetpp.elog
printf 'E # 1 t 1 m 2\nBS id 7 c P l 9\nSH sm 2 pd 0.5\nSD sm 2 dm 3\nCMB sm 2 tm 3\nE # 2 t 2 m 3 ce 1 msg 7\n' | seed omnetpp
tail -c +2 $data/ns3-des-metrics.json | seed desmetrics
printf '"event_data":{"file_name":"@","format":["sLP","sTS","rLP","rTS"]}}\0a,0,b,1\nb,1,a,2.5\n' | seed desmetrics
head -c 480 $data/ross-phold-evtrace.bin | seed ross
seed recording collector/recorder/tests/version-*.rec
seed profile overhead-profiles/bundled/*.toml overhead-profiles/tests/*.toml antrace/tests/playback/versions/*.toml
seed profile antrace/bundled/machines/*.toml
seed engine antrace/bundled/engines/*.toml antrace/tests/playback/versions/engine-*.toml
printf '%s\n' 'facts: [{"kind": "shared-random", "subject": "rng", "groups": [["a", "net.c"]], "value": "3"}]' \
    'looked_for: ["shared-random"]' 'together: [["a", "b"]]' 'bindings: [{"nodes": ["a", "b"], "by": "a channel"}]' \
    'link_lookaheads: [["a", "b", "5"], ["a", "net.c", "7"]]' 'labels: {"a": "switch"}' 'members: {"a.mac": "a"}' \
    'setup_ns: 50' 'peak_bytes: 9' 'process_count: 2' 'private_state: ["count"]' | seed findings
for printed in 'got 3 of 1.5e3\nmean nan\0got 1 of 1.5e3\0got 2 of 0\nmean -nan' \
    'version 3\nrun A\nscalar a n 7\nstatistic a q\nfield count 2\nvector 0 a v ETV\n0 1 0.5 7\0<!> End, event #9'; do
    printf '%b' "$printed" | seed outputs
done
for measured in 'trace,cpus,seconds\na.csv,2,1.5\n"b c";1.000;2,5' ',,,\n30,,,\n90,91,,\n92,90,31,' \
    '# OSU MPI Latency Test\n8 1.5\n# OSU MPI Bandwidth Test\n8 900\n# OSU MPI Allreduce Latency Test\n8 3'; do
    printf '%b' "$measured" | seed measurements
done
for scenario in examples/*.toml collector/*/tests/*/versions/1.toml; do
    { sed 's/^node_count = .*/node_count = 6/' "$scenario" && printf '\0seconds=0.01'; } | seed scenario
done
for table in '0a 0 2 0\nb -1,5 3 0' '1seconds,reading\n0.5,700' '2node,cpu\na,0\nb,1' '3name,node\nnet.*,x' \
    '4from,to,lookahead\na,b,2' '52.5 3us 1ms sim_time=work_ns depth:1'; do
    printf '%b' "$table" | seed tables
done
# shellcheck disable=SC2016 # The dollars are Tcl's.
for named in '00 0 0 5 10 0\n0 9 9' '0$n(0) set X_ 1\n$n(0) set Y_ 1\n$n(1) set X_ 2\n$n(1) set Y_ 2\n$s at 0 "$n(1) setdest 5 5 1"' \
    '1set t [$s create-connection TCP $n(0) S $n(1) 0]\nset f [$t attach-source FTP]\n$t set window_ 2\n$s at 0 "$f start"' \
    '1set t [$s create-connection U $n(0) S $n(1) 0]\nset f [new CBR]\n$f attach-agent $t\n$f set rate_ 9Kb\n$s at 0 "$f start"' \
    '2from,to,delivery_ratio\n0,1,0.5' '2gain 0 1 -60\nnoise 1 -100 4'; do
    printf '%b' "$named" | seed field
done
printf 'file format elf32-avr\n0 .text 4 0 0 0 2\nDisassembly of section .text:\n0 <a>:\n0: ff cf\n...\n' | seed image
seed image collector/firmware/images/{blink,sender}.elf
printf ':020000040000FA\n:06000000D09AD89AFFCF50\n:00000001FF\n' | seed image
printf 'S1090000D09AD89AFFCF4C\nS9030000FC\n' | seed image
for image in collector/firmware/images/*.elf; do
    # The program follows the ELF header and the program headers, of which byte 44 has the count.
    tail -c +$((53 + 32 * $(od -An -tu1 -j44 -N1 "$image"))) "$image" | seed emulator
done
for page in '' page.js film film/7/3 film/0/state film/0/extent; do
    printf '{"format":"simval-view","version":1}\n[1]\n\0GET /%s HTTP/1.1\r\nHost: localhost:80\r\n\r\n' "$page" |
        seed viewer
done

read -ra targets <<<"${*:2}"
((${#targets[@]})) || mapfile -t targets < <(cargo fuzz list --fuzz-dir .fuzz)
for target in "${targets[@]}"; do
    cargo fuzz run --fuzz-dir .fuzz --sanitizer none --codegen-units 16 "$target" -- -max_total_time="$1" -timeout=10
done
