"""Keeps of a sweep what redrawing and comparing need. Usage: python -m scripts.replication.publish WORK OUT"""

import shutil
import sys
from pathlib import Path

import pandas as pd

PLAIN = {"summary", "scores", "failures", "quoted"}  # The others are long, and are packed.
LEFT_OUT = {"errors", "timings"}  # `runs` and `by_time` have their means.
CURVES = {"densities", "design_centiles", "design_rows", "centiles"}  # They are only drawn, so four digits do.


def shortened(cell: str, digits: int) -> str:
    try:
        return f"{float(cell):.{digits}g}" if "." in cell else cell
    except ValueError:
        return cell


def publish(work: Path, out: Path) -> None:
    out.mkdir(parents=True)
    shutil.copy(work / "provenance.json", out)
    for path in sorted(work.glob("*.csv")):
        if path.stem in LEFT_OUT:
            continue
        digits = 4 if path.stem in CURVES else 6
        table = pd.read_csv(path, dtype=str, keep_default_na=False).map(shortened, digits=digits)
        if path.stem in PLAIN:
            table.to_csv(out / path.name, index=False)
        else:
            table.to_csv(out / f"{path.name}.gz", index=False, compression={"method": "gzip", "mtime": 0})


if __name__ == "__main__":
    publish(Path(sys.argv[1]), Path(sys.argv[2]))
