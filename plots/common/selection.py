"""Narrows results to some of their methods."""

from collections.abc import Sequence

import pandas as pd

from .files import Tables


def ranked_anew(scores: pd.DataFrame) -> pd.DataFrame:
    """A paired error needs both methods' rows, so it is kept only where the best method is still the same."""
    task = scores.columns.intersection(["dataset", "group"])
    tasks = scores.groupby(scores[task[0]] if len(task) else [0] * len(scores))
    least = tasks["behind_best"].transform("min")
    return scores.assign(
        rank=tasks["rank"].rank(),
        behind_best=scores["behind_best"] - least,
        behind_best_se=scores["behind_best_se"].where(least == 0),
    )


def labels_of(methods: Sequence[str], known: Sequence[str]) -> list[str]:
    """The name of a grid stands for all of its labels."""
    labels = []
    for method in methods:
        if not (own := [label for label in known if label == method or label.startswith(f"{method}[")]):
            raise ValueError(f"these results have no method '{method}'; they have {', '.join(known) or 'none'}")
        labels += own
    return list(dict.fromkeys(labels))


def only_methods(tables: Tables, methods: Sequence[str]) -> Tables:
    """Quoted figures stay, as do rows that are of no method."""
    narrowed = dict(tables)
    measured = {name: table for name, table in narrowed.items() if "method" in table and name != "quoted"}
    known = sorted({method for table in measured.values() for method in table["method"]} - {""})
    methods = labels_of(methods, known)
    for name, table in measured.items():
        kept = table[table.filter(items=["method", "other"]).isin([*methods, ""]).all(axis=1)]
        narrowed[name] = ranked_anew(kept) if "behind_best" in kept else kept
    return narrowed
