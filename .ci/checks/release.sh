#!/usr/bin/env bash
# The crates can be packaged, and the release archive works away from the checkout. It packs the dev build that the
# tests have made, so that nothing large is compiled again.
install gcc groff-base jq

# `cargo install --git` needs no package name while it finds just one with a binary. It passes over hidden folders.
test "$(git ls-files '*Cargo.toml' ':!:.*' | xargs grep --files-with-matches '^\[\[bin\]\]' | wc -l)" = 0
test "$(git ls-files '*src/main.rs' '*src/bin/*' ':!:.*')" = src/main.rs

cargo package --quiet --workspace --allow-dirty --no-verify
for crate in target/package/*.crate; do
    test "$(tar --list --file "$crate" | grep --count --extended-regexp '^[^/]+/LICENSE-(MIT|APACHE)$')" = 2
done

archive=$(scripts/release.sh dev)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch" || exit
tar --extract --file "$archive" --strip-components=1
doc=share/doc/simval

bin/simval demo --seconds 0.2 -o demo >/dev/null
test -s demo/report.html
bin/simval run $doc/examples/flood-500ms.toml --set seconds=0.1 >/dev/null

gcc -Iinclude $doc/collector/recorder/examples/ring.c -Llib -lsimval_recorder -lm -o ring
./ring ring.rec
bin/simval info ring.rec --format json | jq --exit-status '.events == 80000'

test -z "$(groff -man -Tutf8 -ww -z share/man/man1/simval.1 2>&1)"
bash -euc 'source share/bash-completion/completions/simval; complete -p simval'
for notice in vendor/metis/LICENSE 'Bitstream Vera' polars-core; do
    grep --quiet "$notice" $doc/THIRD-PARTY-NOTICES
done
test -s $doc/LICENSE-MIT -a -s $doc/LICENSE-APACHE -a -s $doc/collector/firmware/images/NOTICE
