#!/usr/bin/env bash
# No library has broken what a release made public, whether or not its documentation still shows that.

releases=(6e76d63 eee65c6)
tools=${XDG_CACHE_HOME:-$HOME/.cache}/simval/semver-checks-0.51.0
export PATH=$tools/bin:$PATH

# No registry has it built. Without optimisation it builds in a fraction of the time, and is quick enough.
test -x "$tools/bin/cargo-semver-checks" ||
    CARGO_PROFILE_DEV_DEBUG=false cargo install --quiet --locked --debug --root "$tools" \
        --config 'profile.dev.package."*".opt-level=0' cargo-semver-checks@0.51.0

work=$PWD/target/semver
mkdir -p "$work"

# The tool would compile every dependency afresh for each crate. This uses what `cargo check` has left in `target`, so
# only rustdoc may see RUSTC_BOOTSTRAP, which its JSON needs.
cat >"$work/rustdoc" <<'END'
#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc -Zunstable-options --output-format=json --document-private-items --document-hidden-items \
    --cap-lints=allow "$@"
END
chmod +x "$work/rustdoc"

# Describes the libraries of the workspace in a folder, as JSON files in $work/NAME. Further words go to Cargo.
describe() {
    rm -rf target/doc/simval_*.json "${work:?}/$2"
    RUSTDOC=$work/rustdoc cargo doc --quiet --locked --manifest-path "$1/Cargo.toml" --target-dir target \
        --workspace --lib --no-deps "${@:3}"
    mkdir "$work/$2"
    mv target/doc/simval_*.json "$work/$2"
}

for level in "${!releases[@]}"; do
    release=${releases[level]}
    [[ -d $work/$release ]] && continue
    mkdir -p "$work/source-$release"
    git archive "$release" | tar --extract --touch --directory "$work/source-$release"
    # A level of debug information of their own keeps Cargo from taking a release's crates for today's or another's.
    describe "$work/source-$release" "$release" --config "profile.dev.debug=$level"
done
describe . current

# What has been hidden since a release is checked as if it were shown.
sed --in-place 's/#\[doc(hidden)\]/#[doc(inline)]/g' "$work"/current/*.json
for release in "${releases[@]}"; do
    for released in "$work/$release"/*.json; do
        cargo-semver-checks semver-checks --baseline-rustdoc "$released" \
            --current-rustdoc "$work/current/${released##*/}" --release-type minor
    done
done
