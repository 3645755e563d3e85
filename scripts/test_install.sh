#!/usr/bin/env bash
# Installs driftmix both ways, and uses it from outside the checkout. The Python package is built and tested twice:
# with the newest libraries, and with the oldest that pyproject.toml allows.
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

# Usage: use_from_python NAME CONSTRAINTS
use_from_python() {
  python3 -m venv "$1"
  local pip=("$1/bin/pip" --quiet --disable-pip-version-check)
  "${pip[@]}" install --no-compile --constraint "$2" scikit-build-core nanobind
  "${pip[@]}" wheel --no-deps --no-build-isolation --wheel-dir "$1/wheels" --config-settings "build-dir=$checkout/build" "$checkout"
  cp settings "$checkout/build/CMakeCache.txt"
  "${pip[@]}" install --no-compile --constraint "$2" pytest "$(echo "$1"/wheels/driftmix-*.whl)[sklearn,formats]"
  PATH="$scratch/$1/bin:$PATH" pytest -q test_*.py
}

cmake --install "$checkout/build" --prefix "$scratch/prefix" >/dev/null
use_from_cmake &
cp "$checkout"/tests/package/*.py "$checkout"/docs/{python,benchmarking,panels}.md .
grep -oE '[a-z0-9-]+>=[0-9.]+' "$checkout/pyproject.toml" | sed 's/>=/==/' >oldest.txt
use_from_python newest /dev/null
wait $!
use_from_python oldest oldest.txt
