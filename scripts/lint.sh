#!/usr/bin/env bash
# Checks the format, lint and types of all code. It needs a configured build/.
set -euo pipefail
cd "$(dirname "$0")/.."

mapfile -t cpp < <(git ls-files --cached --others --exclude-standard '*.cpp' '*.hpp' '*.cu')
clang-format --dry-run --Werror "${cpp[@]}"
.venv/bin/python scripts/layers.py
.venv/bin/ruff check
.venv/bin/ruff format --check
.venv/bin/mypy plots
.venv/bin/mypy python/driftmix examples rivals harness scripts
.venv/bin/python scripts/tidy.py
