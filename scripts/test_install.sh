#!/usr/bin/env bash
# Installs driftmix both ways, and uses it from outside the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
cd "$scratch"
unset PYTHONDONTWRITEBYTECODE # Or each process would compile pandas and matplotlib anew, as pip is told not to.

# The wheel is built in build/, where the library is compiled already. That leaves the wheel's settings in the cache.
cp "$checkout/build/CMakeCache.txt" settings
clean_up() {
  cp "$scratch/settings" "$checkout/build/CMakeCache.txt"
  rm -f "$checkout/build/.skbuild-info.json"
  cmake "$checkout/build" >/dev/null
  cd / && rm -rf "$scratch"
}
trap clean_up EXIT

use_from_cmake() {
  cmake -S prefix/share/driftmix/examples/outside -B outside -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix" >/dev/null
  cmake --build outside
  for method in moving gaussian; do
    outside/median $method | awk '{ print "median:", $1; found = $1 > 7.7 && $1 < 8.3 } END { exit !found }'
  done
}

cmake --install "$checkout/build" --prefix "$scratch/prefix" >/dev/null
use_from_cmake &
python3 -m venv environment
environment/bin/pip wheel --quiet --no-deps --wheel-dir wheels --config-settings "build-dir=$checkout/build" "$checkout"
wait $!
environment/bin/pip install --quiet --no-compile pytest "$(echo wheels/driftmix-*.whl)[sklearn]"
cp "$checkout"/tests/package/*.py "$checkout/docs/python.md" .
PATH="$scratch/environment/bin:$PATH" pytest -q test_*.py
