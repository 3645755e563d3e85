"""One score of some results, for each method and task, with all that is known of its noise."""

import difflib
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..common.files import Provenance, Tables
from ..common.selection import labels_of
from .scores import NAMES, OF_SIMULATIONS, known

AXIS_NAMES = {"n": "sample size n", "dim": "dimension d", "times": "observed times", "t": "time", "dataset": "data set"}
NOT_SCORES = {"rank", "rows", "worst_time", "behind_best"}


def unknown(kind: str, name: str, names: Iterable[str]) -> ValueError:
    choices = list(dict.fromkeys(names))
    near = difflib.get_close_matches(name, choices, 1)
    hint = f"did you mean '{near[0]}'? " if near else ""
    return ValueError(
        f"these results have no {kind} '{name}'; {hint}they have {', '.join(choices)}".replace("? t", "? T")
    )


def level_text(level: Any) -> str:
    return "" if pd.isna(level) else f"{level:.12g}" if isinstance(level, float) else str(level)


def as_numbers_if_all_are(levels: "pd.Series[Any]") -> "pd.Series[Any]":
    numbers = pd.to_numeric(levels, errors="coerce")
    return numbers.astype(float) if numbers.notna().equals(levels.notna()) else levels


def scores_in(table: pd.DataFrame) -> list[str]:
    """Those that any method has. A simulation's all have standard errors."""
    if "dataset" not in table:
        return [name for name in table if f"{name}_se" in table and table[name].notna().any()]
    names = [name for name in table.select_dtypes("number") if not name.endswith("_se") and name not in NOT_SCORES]
    return [name for name in names if table[name].notna().any()]


class Measured:
    """`rows` has the columns `task` and `method`, the score with its `_se`, `failed`, and the options of any grids."""

    def __init__(self, tables: Tables, provenance: Provenance, score: str, on_data: bool | None = None) -> None:
        """With `on_data` unset, it takes the simulations if they have the score."""
        study = provenance.get("study", {})
        found = {}
        if "summary" in tables and not tables["summary"].empty:
            found[False] = tables["summary"]
        if "scores" in tables or "ranking" in tables:
            data = tables["scores"] if "scores" in tables else tables["ranking"].assign(dataset=provenance["data"])
            found[True] = data.assign(failed=(data["status"] != "ok").astype(int))
        if not found:
            raise ValueError("this is not a folder from sweep, merge or compare")
        options = {
            name for kind in ("methods", "scenarios") for own in entries(study, kind) for name in own.get("axes", {})
        }
        scores = {
            kind: [name for name in scores_in(table) if name not in {*options, "failed"}]
            for kind, table in found.items()
        }
        if not (having := [kind for kind in found if score in scores[kind] and on_data in (None, kind)]):
            raise unknown("score", score, (name for kind in found if on_data in (None, kind) for name in scores[kind]))
        self.on_data, self.score, self.scores = having[0], score, scores[having[0]]
        self.rows = found[self.on_data].reset_index(drop=True)
        self.rows[f"{score}_se"] = self.rows.get(f"{score}_se", np.nan)
        self.task = (
            ["dataset"] if self.on_data else [name for name in ("scenario", "dim", "n", "times") if name in self.rows]
        )
        self.entries = {own["label"]: own for own in entries(study, "methods")}
        self.controls = {label for label, own in self.entries.items() if own.get("control")}
        self.method_axes = self.add_axes("method", self.entries)
        self.scenario_axes = []
        if not self.on_data:
            scenarios = {own["label"]: own for own in entries(study, "scenarios")}
            self.scenario_axes = self.add_axes("scenario", scenarios)
            self.families = {label: own.get("family", label) for label, own in scenarios.items()}
        metrics = {own["label"]: own.get("higher_is_better", False) for own in entries(study, "metrics")}
        self.sign = -1 if metrics.get(score, score.endswith("log_density")) else 1  # Makes a loss of it.
        self.metrics, self.all_methods = list(metrics), set(self.rows["method"])
        self.paired = self.paired_errors(tables)

    def add_axes(self, column: str, listed: Mapping[str, Any]) -> list[str]:
        names = sorted({name for own in listed.values() for name in own.get("axes", {})})
        for name in names:
            levels = {label: own["axes"][name] for label, own in listed.items() if name in own.get("axes", {})}
            self.rows[name] = as_numbers_if_all_are(self.rows[column].map(levels))
        return names

    def paired_errors(self, tables: Tables) -> dict[tuple[str, ...], float]:
        """By the task and two methods."""
        name, column = ("paired_scores", "lead_se") if self.on_data else ("paired", f"{self.score}_se")
        if name not in tables or (self.on_data and self.score != "log_density"):
            return {}
        table = known(tables[name], column)
        if table.empty:
            return {}
        keys = table[[*self.task, "method", "other"]].itertuples(index=False)
        return {tuple(map(level_text, key)): error for key, error in zip(keys, table[column], strict=True)}

    def name_of(self, column: str) -> str:
        """As an axis of a figure is labelled."""
        names = AXIS_NAMES | NAMES | ({"fit_seconds": "seconds per fit"} if self.on_data else OF_SIMULATIONS)
        is_own = column in (*self.method_axes, *self.scenario_axes, *self.metrics)
        return column if is_own else names.get(column, column.replace("_", " "))

    def levels(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each of `rows` on the axes of its task. There a scenario is named without its grid."""
        found = rows[[*self.task[:1], *self.scenario_axes, *self.task[1:]]]
        return (
            found if self.on_data else found.assign(scenario=[self.families.get(own, own) for own in rows["scenario"]])
        )

    def narrow(self, methods: Sequence[str], where: Mapping[str, Sequence[Any]]) -> None:
        """Keeps these methods, in this order, and these levels of some axes. It says what has no score."""
        families = [self.entries.get(label, {}).get("family", label) for label in self.rows["method"]]
        keys = [
            self.rows["method"].isin(self.controls),
            pd.Series(families),
            *(self.rows[axis] for axis in self.method_axes),
        ]
        usual = pd.concat(keys, axis=1, ignore_index=True).sort_values(list(range(len(keys)))).index
        order = list(self.rows.loc[usual, "method"].unique())  # A grid by its values, and controls last.
        self.rows = pd.concat([self.rows[self.rows["method"] == label] for label in labels_of(methods, order) or order])
        for axis, wanted in where.items():
            axes = self.levels(self.rows).join(self.rows[self.method_axes])
            if axis not in axes:
                raise unknown("axis", axis, axes)
            levels = axes[axis].map(level_text)
            is_numeric = pd.api.types.is_numeric_dtype(axes[axis])
            texts = [level_text(float(own) if is_numeric else own) for own in wanted]
            if absent := [text for text in texts if text not in set(levels)]:
                raise unknown(axis, absent[0], filter(None, levels))
            self.rows = self.rows[levels.isin(texts) | ((levels == "") & (axis in self.method_axes))]
        if self.rows[self.score].isna().all():
            raise ValueError(f"none of these runs has the score '{self.score}'")
        if lacking := [str(label) for label, own in self.rows.groupby("method") if own[self.score].isna().all()]:
            print(f"note: there is no {self.score} for {', '.join(lacking)}", file=sys.stderr)
            self.rows = self.rows[~self.rows["method"].isin(lacking) | (self.rows["failed"] > 0)]
        if pending := self.rows.get("pending", pd.Series([0])).sum():
            print(f"warning: {pending} of these runs are still pending", file=sys.stderr)

    def by_task(self) -> list[pd.DataFrame]:
        return [rows for _, rows in self.rows.groupby(self.task, dropna=False)]

    def difference_errors(self, rows: pd.DataFrame) -> "np.ndarray[Any, Any]":
        """The standard error of the difference between each two of one task's `rows`, paired where that is known."""
        own = rows[f"{self.score}_se"].to_numpy(dtype=float)
        errors: np.ndarray[Any, Any] = np.hypot(own[:, None], own)
        task = tuple(map(level_text, next(iter(rows[self.task].itertuples(index=False)))))
        for i, method in enumerate(rows["method"]):
            for j, other in enumerate(rows["method"]):
                if (*task, method, other) in self.paired:
                    errors[i, j] = errors[j, i] = self.paired[(*task, method, other)]
        np.fill_diagonal(errors, 0)
        return errors

    def freedoms(self, rows: pd.DataFrame) -> "np.ndarray[Any, Any]":
        """The degrees of freedom of each method's standard error. On real data it rests on many rows."""
        return np.asarray(np.maximum(np.asarray(rows.get("replicates", [1000] * len(rows))) - 1, 1))


def entries(study: Provenance, kind: str) -> list[dict[str, Any]]:
    """Format 1 lists no scenarios in this way."""
    listed = study.get(kind, [])
    return listed if isinstance(listed, list) else []
