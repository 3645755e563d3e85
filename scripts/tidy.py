"""Runs clang-tidy on every C++ source, or on those whose paths contain one of the arguments.

Nearly all of its time goes into Eigen's headers, so the sources that the build bundles are checked in those bundles.
"""

import json
import os
import shlex
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nanobind

ROOT = Path(__file__).resolve().parent.parent


def units() -> dict[str, list[str]]:
    """Each unit's include paths and definitions. GCC's other flags and its precompiled header are no use to Clang."""
    found = {}
    for entry in json.loads((ROOT / "build" / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        if "cmake_pch" not in entry["file"] and not entry["file"].endswith(("build_info.cpp", "catch_main.cpp")):
            found[entry["file"]] = [word for word in words if word.startswith(("-I", "-D", "-isystem"))]
    usual = found[str(ROOT / "methods" / "kde.cpp")]
    python = [f"-isystem{nanobind.include_dir()}", f"-isystem{sysconfig.get_path('include')}"]
    for name in ("python/bindings.cpp", "tests/fuzz/readers.cpp", "examples/outside/median.cpp"):
        found[str(ROOT / name)] = usual + python
    return {path: flags for path, flags in found.items() if any(word in path for word in sys.argv[1:] or [""])}


def passes(unit: tuple[str, list[str]]) -> bool:
    options = ["--quiet", f"--config-file={ROOT / '.clang-tidy'}", f"--header-filter=^{ROOT}/"]
    command = ["clang-tidy", *options, unit[0], "--", "-std=c++20", *unit[1]]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


if __name__ == "__main__":
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(passes, units().items()))
    print(f"clang-tidy: {sum(results)} of {len(results)} units are clean")
    sys.exit(0 if all(results) else 1)
