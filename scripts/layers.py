"""Fails if a C++ file includes a header that its layer may not use. docs/architecture.md has the same table."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Each of these may use those before it. The kernels compute the formulas, so those two are one layer.
CORE = [["base"], ["math", "simd"], ["data"], ["io"], ["additive"], ["distributions"], ["estimation"], ["wrappers"]]
CORE += [["regression"], ["model"]]
LIBRARY = ["core", "methods", "simulation", "analysis", "casestudy", "harness"]
# What each folder may use besides itself and the interface. The first that holds a file is its layer.
MAY_USE = {
    **{
        f"core/{own}": [f"core/{name}" for low in CORE[: i + 1] for name in low]
        for i, layer in enumerate(CORE)
        for own in layer
    },
    "methods": ["core"],
    "simulation": ["core"],
    "analysis": ["core", "methods"],
    "casestudy": ["core", "methods", "analysis"],
    "harness/benchmarks": LIBRARY,
    "harness/gpu": ["core", "methods", "simulation"],
    "harness": ["core", "methods", "simulation", "analysis"],
    "cli": LIBRARY,
    "python": [*LIBRARY, "cli/commands"],
    "include": [],
    "examples": [],
}
# The folders that implement the upper headers of the interface. A layer may include one only if it may use that.
IMPLEMENTED_IN = {"assess": "analysis", "cohort": "analysis", "scenario": "simulation", "study": "harness"}
IMPLEMENTED_IN |= {"readings": "casestudy", "cgm": "casestudy"}
OUTSIDE_THE_LAYERS = ("tests/", "scripts/")
MOST_PUBLIC_HEADERS = 20
PUBLIC_DEPENDENCY = re.compile(r"[a-z_]+|Eigen/Core|fmt/.+|nlohmann/json.hpp")


def is_within(path: str, folder: str) -> bool:
    return path.startswith(folder + "/")


def may_include(layer: str, header: str) -> bool:
    usable = [layer, *MAY_USE[layer]]
    if not is_within(header, "driftmix"):
        return ".." not in header and any(is_within(header, folder) for folder in usable)
    return layer in ("include", "examples") or IMPLEMENTED_IN.get(Path(header).stem, layer) in usable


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
            if quote == "<" and header not in sources:
                allowed = layer != "include" or PUBLIC_DEPENDENCY.fullmatch(header) is not None
            else:
                allowed = may_include(layer, header)
            if not allowed:
                found.append(f"{path} includes {header}, which {layer}/ may not use")
    return found


if __name__ == "__main__":
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.cpp", "*.hpp", "*.cu"]
    paths = subprocess.check_output(listing, cwd=ROOT, text=True).split()
    problems = violations({path: (ROOT / path).read_text() for path in paths})
    print("\n".join(problems) or f"layers: {len(paths)} files keep to theirs")
    sys.exit(1 if problems else 0)
