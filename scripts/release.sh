#!/usr/bin/env bash
# Builds the release archive for this machine, and prints its path. Needs Rust and jq.
#
#     scripts/release.sh [CARGO_PROFILE]
set -euo pipefail
cd "$(dirname "$0")/.."

profile=${1:-release}
packages=(--package simval --package simval-recorder)
host=$(rustc --print host-tuple)
metadata=$(cargo metadata --locked --format-version 1 --filter-platform "$host")
version=$(jq --raw-output '.packages[] | select(.name == "simval") | .version' <<<"$metadata")
target=$(jq --raw-output .target_directory <<<"$metadata")
built=$target/${profile/#dev/debug}
name=simval-$version-$host

cargo build --locked --profile "$profile" "${packages[@]}"

scratch=$(mktemp -d "$built/archive.XXXXXX")
trap 'rm -r "$scratch"' EXIT
root=$scratch/$name
doc=share/doc/simval

# Copies files into a folder of the archive, each under its own name.
put() {
    mkdir -p "$root/$1"
    cp -- "${@:2}" "$root/$1"
}

# Keeps what `simval` prints as a file of the archive.
generate() {
    mkdir -p "$(dirname "$root/$1")"
    "$built/simval" "${@:2}" >"$root/$1"
}

# Every crate that is linked in, with its licence and the notices that it ships.
third_party_notices() {
    local linked crate licence folder file
    linked=$(cargo tree --locked "${packages[@]}" --edges normal,no-proc-macro --prefix none --format '{p}')
    jq --raw-output --arg linked $'\n'"$linked" '
        .packages[] | "\(.name) v\(.version)" as $crate
        | select(.source != null and ($linked | contains("\n" + $crate)))
        | [$crate, .license // "see below", (.manifest_path | rtrimstr("/Cargo.toml"))] | @tsv' <<<"$metadata" |
        while IFS=$'\t' read -r crate licence folder; do
            printf '======== %s: %s\n\n' "$crate" "$licence"
            find "$folder" -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) | sort |
                while read -r file; do
                    printf -- '-------- %s\n\n%s\n\n' "${file#"$folder"/}" "$(cat "$file")"
                done
        done
}

put bin "$built/simval"
put lib "$built/libsimval_recorder.a"
put include collector/recorder/include/simval_recorder.h
generate share/man/man1/simval.1 manual
generate share/bash-completion/completions/simval completions bash
generate share/zsh/site-functions/_simval completions zsh
generate share/fish/vendor_completions.d/simval.fish completions fish

# These keep their places in the repository, so that the manual's links and commands hold.
git ls-files README.md 'LICENSE-*' docs 'examples/*.toml' adapters collector/recorder/examples \
    collector/firmware/images/NOTICE | while read -r file; do
    put "$doc/$(dirname "$file")" "$file"
done
third_party_notices >"$root/$doc/THIRD-PARTY-NOTICES"

tar --create --gzip --file "$scratch/archive" --owner=0 --group=0 --directory "$scratch" "$name"
mv "$scratch/archive" "$built/$name.tar.gz"
echo "$built/$name.tar.gz"
