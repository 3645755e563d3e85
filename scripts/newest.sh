#!/usr/bin/env bash
# Builds and tests against conda-forge's newest compiler and libraries. Delete .conda/newest to get newer ones.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/conda_toolchain.sh

scripts/setup.sh test
use_conda_toolchain .conda/newest
# Where conda-forge brings its own iconv, its header hides the C library's.
iconv=$(find "$CMAKE_PREFIX_PATH/lib" -maxdepth 1 -name libiconv.so)
cmake -S . -B build-newest -G Ninja -DDRIFTMIX_BENCHMARKS=OFF -DDRIFTMIX_CUDA=OFF -DCMAKE_CXX_STANDARD_LIBRARIES="$iconv"
cmake --build build-newest --target driftmix driftmix-tests --parallel "$(nproc)"
build-newest/driftmix-tests
DRIFTMIX_COMMAND=$PWD/build-newest/driftmix .venv/bin/python -m pytest -q -m "not tools" \
  tests/commands/test_{column_roles,groups,published_errors}.py
"$CXX" --version | head -1
