#!/usr/bin/env bash
# Installs driftmix both ways, and uses it from outside the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cmake --install "$checkout/build" --prefix "$scratch/prefix" >/dev/null
cmake -S prefix/share/driftmix/examples/outside -B outside -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix" >/dev/null
cmake --build outside
for method in moving gaussian; do
  outside/median $method | awk '{ print "median:", $1; found = $1 > 7.7 && $1 < 8.3 } END { exit !found }'
done

python3 -m venv environment
environment/bin/pip wheel --quiet --no-deps --wheel-dir wheels "$checkout"
environment/bin/pip install --quiet pytest "$(echo wheels/driftmix-*.whl)[sklearn]"
cp "$checkout"/tests/package/*.py "$checkout/docs/python.md" .
PATH="$scratch/environment/bin:$PATH" pytest -q test_*.py
