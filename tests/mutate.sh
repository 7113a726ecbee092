#!/usr/bin/env bash
# Mutation testing with mutmut. It prints each change that no test notices.
# Arguments narrow it down, as in: tests/mutate.sh 'beambook.stages.claims.*'
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD

./run uv pip install --quiet --constraint requirements.lock --requirement pyproject.toml \
    --extra mutation

# mutmut looks for a package in src/. The copy brings the compiled loops along.
rm -rf build/mutation
mkdir -p build/mutation/src
cp -r workflow/beambook build/mutation/src
cp -r tests build/mutation
cat pyproject.toml tests/mutmut.toml >build/mutation/pyproject.toml
cd build/mutation

export OPENBLAS_NUM_THREADS=1
"$root/run" mutmut run "$@" >log.txt 2>&1 || { tail -n 40 log.txt; exit 1; }
tr '\r' '\n' <log.txt | grep -a '🎉' | grep -a '/' | tail -n 1
"$root/run" mutmut results | sed -n 's/: \(survived\|no tests\)$//p' |
    "$root/run" xargs --no-run-if-empty -n 1 mutmut show | grep '^[-+#] '
