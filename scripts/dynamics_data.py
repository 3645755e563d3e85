"""Writes the data sets of studies/dynamics.toml from their sources' repositories.

Usage: dynamics_data.py OUT_FOLDER CLONE... A clone is of YunyiShen/snapMMD or of BasisResearch/wasserstein-residuals.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# Each set's file in snapMMD, and the time between its training snapshots.
SNAPMMD = {
    "lv": ("classic/LV_data", 1.0),
    "repressilator": ("classic/Repressilator_data", 1.0),
    "gom": ("realdata/GoM_data", 0.8),
    "pbmc": ("realdata/processed_pbmc_data_sub500_every_2_until20", 1.0),
}


def rows_of(t: Any, x: Any) -> pd.DataFrame:
    table = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(x.shape[1])])
    table.insert(0, "t", t)
    return table


def with_roles(stem: Path, step: float) -> pd.DataFrame:
    """The last snapshot is the forecast. The source scores no midpoint after the last training time."""
    *train, forecast = np.load(f"{stem}.npz")["Xs"]
    between = np.load(f"{stem}_interp_val.npz")["Xs"][: len(train) - 1]
    snapshots = [(float(i), x, "train") for i, x in enumerate(train)]
    snapshots += [(i + 0.5, x, "interp") for i, x in enumerate(between)]
    snapshots += [(len(train), forecast, "forecast")]
    return pd.concat(rows_of(round(i * step, 6), x).assign(role=role) for i, x, role in snapshots)


def sets_in(clone: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, (stem, step) in SNAPMMD.items():
        if (clone / "data" / f"{stem}.npz").is_file():
            yield name, with_roles(clone / "data" / stem, step)
    if (cells := clone / "data" / "RNA_PCA_5").is_dir():
        yield "eb", rows_of(np.load(cells / "sample_labels.npy").ravel(), np.load(cells / "data.npy"))


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    out = Path(sys.argv[1])
    out.mkdir(parents=True, exist_ok=True)
    for clone in map(Path, sys.argv[2:]):
        if not (sets := dict(sets_in(clone))):
            sys.exit(f"{clone} has none of the data sets")
        for name, table in sets.items():
            table.to_csv(out / f"{name}.csv", index=False)
            print(f"wrote {len(table)} rows to {out / name}.csv")


if __name__ == "__main__":
    main()
