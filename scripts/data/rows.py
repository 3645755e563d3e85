"""What the sets have in common: noise that breaks ties, and five folds."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

Rng = np.random.Generator
Recipe = Callable[[Rng], pd.DataFrame]
FOLDS = 5


def jittered(rng: Rng, x: Any, resolution: float) -> Any:
    """Without ties, log densities can be compared."""
    return x + resolution * (rng.random(np.shape(x)) - 0.5)


def sampled(rng: Rng, rows: pd.DataFrame, most: int, by: str | None = None) -> pd.DataFrame:
    """So many rows, or all rows of so many values of a column."""
    keys = rows.index.to_series() if by is None else rows[by]
    return rows[keys.isin(rng.permutation(np.asarray(keys.unique()))[:most])]


def table(rng: Rng, t: Any, x: Any, subject: Any = None, fold: Any = None, **covariates: Any) -> pd.DataFrame:
    """Folds hold whole subjects, and are random unless they are given."""
    values = np.asarray(x).reshape(len(t), -1)
    rows = pd.DataFrame({"t": np.asarray(t)} | {f"x{j + 1}": own for j, own in enumerate(values.T)})
    rows = rows.assign(**{name: np.asarray(own) for name, own in covariates.items()})
    subjects = np.arange(len(t)) if subject is None else pd.factorize(np.asarray(subject))[0]
    folds = (rng.permutation(subjects.max() + 1) % FOLDS)[subjects] if fold is None else np.asarray(fold, dtype=int)
    return rows.assign(fold=folds, subject=subjects)


def within_reach(rows: pd.DataFrame) -> pd.DataFrame:
    """Gives some subjects the fold -1, which is never scored, so that no fit must extrapolate or meet a new level."""
    kept = set()
    for name, column in rows.filter(regex=r"^(t|[cg]\d|site)$").items():
        if str(name)[0] in "tc":
            kept |= {rows["subject"][column.idxmin()], rows["subject"][column.idxmax()]}
        else:
            kept |= {own["subject"].iloc[0] for _, own in rows.groupby(column) if own["fold"].nunique() == 1}
    return rows.assign(fold=rows["fold"].mask(rows["subject"].isin(kept), -1))
