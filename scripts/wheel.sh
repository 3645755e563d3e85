#!/usr/bin/env bash
# Leaves a manylinux wheel in dist/, which holds the libraries that it needs and their licences. Then it tests that in a bare root.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/conda_toolchain.sh

# Later builds of TBB need a newer C++ run time than most systems have.
use_conda_toolchain .conda/wheel "tbb-devel<2021.7" "python=${WHEEL_PYTHON:-3.11}" pip patchelf
python -m pip install --quiet auditwheel nanobind wheel
rm -rf build-wheel/plain
LDFLAGS="-static-libstdc++ -static-libgcc -Wl,--exclude-libs,ALL" python -m pip wheel --no-deps --wheel-dir build-wheel/plain \
  --config-settings build-dir=build-wheel/build .
rm -f dist/driftmix-*-"cp$(python -c 'import sys; print(*sys.version_info[:2], sep="")')"-*.whl
LD_LIBRARY_PATH=$CMAKE_PREFIX_PATH/lib python -m auditwheel repair --strip --wheel-dir dist build-wheel/plain/*.whl
wheel=$(ls -t dist/driftmix-*.whl | head -1)
python scripts/wheel_licences.py "$wheel" "$CMAKE_PREFIX_PATH"
scripts/test_wheel.sh "$wheel" "${WHEEL_PYTHON:-3.11}"
