"""Fails unless two folders hold the same files, up to the last digits of their numbers.

Usage: same_numbers.py OLD NEW
"""

import math
import re
import sys
from pathlib import Path

NUMBER = re.compile(rb"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
ROUNDING = 1e-9


def gap(old: bytes, new: bytes) -> float:
    """The largest change of a number, relative to its size if that is over one. Any other change is infinite."""
    if NUMBER.split(old) != NUMBER.split(new):
        return math.inf
    pairs = zip(map(float, NUMBER.findall(old)), map(float, NUMBER.findall(new)), strict=True)
    return max((abs(a - b) / max(abs(a), abs(b), 1) for a, b in pairs if a != b), default=0)


def contents(folder: Path) -> dict[Path, bytes]:
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != "provenance.json")
    return {path.relative_to(folder): path.read_bytes() for path in paths}


if __name__ == "__main__":
    old, new = (contents(Path(folder)) for folder in sys.argv[1:])
    names = sorted(old.keys() | new.keys())
    gaps = {name: gap(old.get(name, b""), new.get(name, b"")) for name in names if old.get(name) != new.get(name)}
    changed = {name: size for name, size in gaps.items() if size > ROUNDING}
    for name, size in changed.items():
        print(f"{name}: {'its text differs' if math.isinf(size) else f'numbers differ by up to {size:.1g}'}")
    identical, rounded = len(names) - len(gaps), len(gaps) - len(changed)
    print(f"{identical} files are identical, {rounded} differ by rounding, and {len(changed)} by more")
    sys.exit(1 if changed else 0)
