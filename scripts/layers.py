"""Fails if a C++ file includes a header that its layer may not use. docs/architecture.md has the same table."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LIBRARY = ["core", "methods", "simulation", "analysis", "casestudy", "gpu", "harness"]
# What each folder may use besides itself.
MAY_USE = {
    "core/base": [],
    "core/math": ["core/base", "core/simd"],  # These two are one layer: the kernels compute the formulas.
    "core/simd": ["core/base", "core/math"],
    "core/data": ["core/base", "core/math"],
    "core/additive": ["core/base", "core/math", "core/data"],
    "core/io": ["core/base", "core/math", "core/data"],
    "core/model": ["core/base", "core/math", "core/simd", "core/data", "core/additive", "core/io"],
    "core/uncertainty": ["core/base", "core/math", "core/data", "core/model"],
    "methods": ["core"],
    "simulation": ["core"],
    "analysis": ["core", "methods"],
    "casestudy": ["core", "methods", "analysis"],
    "gpu": ["core", "methods", "simulation"],
    "harness": ["core", "methods", "simulation", "analysis", "gpu"],
    "commands": LIBRARY,
    "cli": [*LIBRARY, "commands"],
    "python": [*LIBRARY, "commands"],
    "include": [*LIBRARY, "driftmix"],
    "examples": ["driftmix"],
}
OUTSIDE_THE_LAYERS = ("tests/", "benchmarks/", "cmake/")
MOST_PUBLIC_HEADERS = 12


def is_within(path: str, folder: str) -> bool:
    return path.startswith(folder + "/")


def violations(sources: dict[str, str]) -> list[str]:
    """`sources` holds the text of each file, by its path from the project's root."""
    found = []
    if sum(is_within(path, "include") for path in sources) > MOST_PUBLIC_HEADERS:
        found.append(f"include/ has over {MOST_PUBLIC_HEADERS} headers")
    for path, text in sources.items():
        if path.startswith(OUTSIDE_THE_LAYERS):
            continue
        layer = next((folder for folder in MAY_USE if is_within(path, folder)), None)
        if layer is None:
            found.append(f"{path} is in no layer")
            continue
        for quote, header in re.findall(r'^\s*#\s*include\s*(["<])(.+?)[">]', text, re.MULTILINE):
            own = quote == '"' or header in sources
            allowed = ".." not in header and any(is_within(header, folder) for folder in [layer, *MAY_USE[layer]])
            if own and not allowed:
                found.append(f"{path} includes {header}, which {layer}/ may not use")
    return found


if __name__ == "__main__":
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.cpp", "*.hpp", "*.cu"]
    paths = subprocess.check_output(listing, cwd=ROOT, text=True).split()
    problems = violations({path: (ROOT / path).read_text() for path in paths})
    print("\n".join(problems) or f"layers: {len(paths)} files keep to theirs")
    sys.exit(1 if problems else 0)
