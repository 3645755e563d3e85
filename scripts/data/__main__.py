"""Gets the real data from its public sources, prepares it, and checks it against checksums.txt.

Usage: python -m scripts.data FOLDER [SET...]. A set that is there already, with the right checksum, is kept.
"""

import hashlib
import sys
from pathlib import Path

import numpy as np

from . import cohorts, over_time, with_covariates

RECIPES = over_time.RECIPES | with_covariates.RECIPES | cohorts.RECIPES
CHECKSUMS = dict(line.split()[::-1] for line in Path(__file__).with_name("checksums.txt").read_text().splitlines())


def is_right(path: Path, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == CHECKSUMS.get(path.name)


def make(path: Path) -> None:
    """Raises OSError if the source cannot be had, or gives other rows than the published results had."""
    if path.exists() and is_right(path, path.read_bytes()):
        return
    content = RECIPES[path.stem](np.random.default_rng(0)).to_csv(index=False, float_format="%.9g").encode()
    if not is_right(path, content):
        path.unlink(missing_ok=True)
        (aside := path.with_suffix(".unchecked")).write_bytes(content)
        raise OSError(f"its checksum is not the published one, so it is set aside as {aside}")
    path.write_bytes(content)
    print(f"wrote {path}", flush=True)


def main() -> int:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(RECIPES):
        sys.exit(f"{__doc__}The sets are {', '.join(sorted(RECIPES))}.")
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    failures = 0
    for name in sys.argv[2:] or sorted(RECIPES):
        try:
            make(folder / f"{name}.csv")
        except OSError as error:
            failures += 1
            print(f"could not get {name}: {error}", file=sys.stderr)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
