"""Runs clang-tidy on every C++ source, or on those whose paths contain one of the arguments.

Nearly all of its time goes into Eigen's templates, so each top folder is checked as one unit.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nanobind

ROOT = Path(__file__).resolve().parent.parent
CLANG_TIDY = shutil.which("clang-tidy-22") or "clang-tidy"
# Names that files repeat in their anonymous namespaces, or as their entry point.
REPEATED = ["registration", "main"]
# Each kernel file includes itself once per instruction set.
ALONE = ("core/simd/", "tests/fuzz/")


def flags() -> list[str]:
    """The build's include paths and definitions. GCC's other flags and its precompiled header are no use to Clang."""
    found = {f"-isystem{nanobind.include_dir()}", f"-isystem{sysconfig.get_path('include')}"}
    for entry in json.loads((ROOT / "build" / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        found |= {word for word in words if word.startswith(("-I", "-D", "-isystem"))}
    return [*sorted(found), "-DHWY_COMPILE_ONLY_STATIC"]  # Each instruction set has the same source.


def units() -> dict[str, list[str]]:
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.cpp", ":!tests/catch_main.cpp"]
    groups: dict[str, list[str]] = {}
    for path in subprocess.check_output(listing, cwd=ROOT, text=True).split():
        groups.setdefault(path if path.startswith(ALONE) else path.split("/")[0], []).append(path)
    found, common = {}, flags()
    for name, paths in groups.items():
        unit = ROOT / name if name.startswith(ALONE) else ROOT / "build" / f"tidy-{name}.cpp"
        if not name.startswith(ALONE):
            renames = ("".join(f"#undef {w}\n#define {w} {w}{i}\n" for w in REPEATED) for i in range(len(paths)))
            unit.write_text(
                "".join(f'{rename}#include "{path}"\n' for rename, path in zip(renames, paths, strict=True))
            )
        if any(word in name for word in sys.argv[1:] or [""]):
            found[str(unit)] = common
    return found


def passes(unit: tuple[str, list[str]]) -> bool:
    options = ["--quiet", f"--config-file={ROOT / '.clang-tidy'}", f"--header-filter=^{ROOT}/"]
    command = [CLANG_TIDY, *options, unit[0], "--", "-std=c++20", *unit[1]]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


if __name__ == "__main__":
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(passes, units().items()))
    print(f"clang-tidy: {sum(results)} of {len(results)} units are clean")
    sys.exit(0 if all(results) else 1)
