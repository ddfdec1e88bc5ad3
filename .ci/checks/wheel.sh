#!/usr/bin/env bash
# The wheel builds, installs where there is no Rust, and passes its tests, its linter and the manual's commands.
# It packs the dev build that the tests have made, so that nothing large is compiled again.
install python3-venv

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
repository=$PWD
tools=$PWD/target/wheel-tools

python3 -m venv "$tools"
"$tools/bin/pip" install --quiet maturin==1.16.0 mypy==2.5.0 pytest==9.2.0 ruff==0.17.8 \
    pandas==3.1.2 polars==2.2.0 pyarrow==26.0.1 simpy==4.1.2
"$tools/bin/ruff" check --no-cache python tests/e2e/released
"$tools/bin/ruff" format --no-cache --check python tests/e2e/released
"$tools/bin/mypy" --cache-dir "$tools/cache" python/simval python/tests tests/e2e/released

# SimPy's examples are in its source alone.
if [[ ! -d $tools/simpy-4.1.2 ]]; then
    "$tools/bin/pip" download --quiet --no-deps --no-binary simpy --dest "$scratch" simpy==4.1.2
    tar --extract --file "$scratch/simpy-4.1.2.tar.gz" --directory "$tools"
fi
export SIMPY_EXAMPLES=$tools/simpy-4.1.2/docs/examples/code

"$tools/bin/maturin" build --quiet --profile dev --strip --compression-level 1 --out "$scratch"
"$tools/bin/pip" install --quiet --force-reinstall --no-deps "$scratch"/simval-*.whl
"$tools/bin/pytest" --quiet -p no:cacheprovider python/tests

cd "$scratch" || exit
python3 -m venv new
new/bin/pip install --quiet ./simval-*.whl simpy==4.1.2
cp "$SIMPY_EXAMPLES/carwash.py" model.py
block() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/p" "$repository/docs/python.md" | grep -v '^```'; }
export SIMVAL_CACHE=$scratch/cache
PATH=$PWD/new/bin:/usr/bin:/bin bash -euo pipefail -c "$(block sh | sed -n '/^simval trace/,/^simval report/p')" >/dev/null
grep --quiet 'SimPy has no parallel engine' report/report.html

# The command alone records a Python that has no package of ours, and the oldest SimPy that it takes.
python3 -m venv bare
bare/bin/pip install --quiet simpy==3.0.11
test "$(new/bin/simval trace -o old.arrow -- bare/bin/python model.py)" = "$(bare/bin/python model.py)"
new/bin/simval info old.arrow >/dev/null

new/bin/python -m simval.simpy model.py >/dev/null
block python | "$tools/bin/python" -W ignore - >/dev/null
