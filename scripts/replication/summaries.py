"""Whether a published study's summaries follow from its runs, and its tables from those."""

import csv
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from plots import reports
from plots.common.files import FORMULA_GUARD, FolderTables, Tables, read_provenance
from plots.common.latex import Cell
from plots.common.tables import markdown, write_table

CELL = ["scenario", "method", "dim", "n", "times"]


def is_near(shown: "pd.Series[float]", found: "pd.Series[float]", size: "pd.Series[float]") -> bool:
    """Both have six digits of `size`."""
    shown, found = shown.astype(float).align(found.astype(float))
    is_same = (shown - found).abs() <= 3e-5 * size.astype(float).abs().reindex(shown.index).fillna(0) + 1e-12
    return bool((is_same | (shown.isna() & found.isna()) | (shown == found)).all())


def of_pairs(pairs: pd.DataFrame, runs: pd.DataFrame) -> Iterator[str]:
    pair = [*CELL, "other"]
    others = runs.rename(columns={"method": "other"})
    both = pairs[pair].merge(runs).merge(others, on=["scenario", "dim", "n", "times", "other", "replicate"])
    pairs, both = pairs.set_index(pair), both.set_index(pair)
    for score in runs.loc[:, "fit_seconds":].columns.intersection(pairs.columns):
        shown, first, second = pairs[score].dropna(), both[f"{score}_x"], both[f"{score}_y"]
        size = (first.abs() + second.abs()).groupby(pair).max()
        if not is_near(shown, (first - second).groupby(pair).mean().reindex(shown.index), size):
            yield f"{score} in paired.csv"


def of_simulations(tables: Tables) -> Iterator[str]:
    runs, summary, by_time = (tables[name].fillna({"times": 0}) for name in ("runs", "summary", "by_time"))
    runs, summary = runs.query("source == 'simulation' and status == 'ok'"), summary.set_index(CELL)
    cells = runs.groupby(CELL)
    if cells.size().reindex(summary.index, fill_value=0).tolist() != summary["replicates"].tolist():
        yield "the replicates in summary.csv"
    for score in runs.loc[:, "fit_seconds":].columns.intersection(summary.columns):
        size = runs[score].abs().groupby([runs[name] for name in CELL]).max()
        is_shown = cells[score].count() == cells.size()  # A mean needs every run.
        if not is_near(summary[score], cells[score].mean()[is_shown], size):
            yield f"{score} in summary.csv"
        if not is_near(summary[f"{score}_se"], cells[score].sem()[is_shown], size):
            yield f"{score}_se in summary.csv"
    yield from of_pairs(tables["paired"].fillna({"times": 0}), runs)
    # Which times of a design count as observed differs between its replicates.
    summary, by_time = summary.query("times > 0"), by_time.query("times > 0")
    for observed, prefix in ((1, ""), (0, "midpoint_")):
        for score in ("l2", "relative_l2", "cdf_error"):
            over_time = by_time[by_time["observed"] == observed].groupby(CELL)[score].mean()
            if not is_near(summary[prefix + score], over_time, over_time):
                yield f"{score} in by_time.csv"


def of_data(tables: Tables) -> Iterator[str]:
    scores = tables["scores"].query("status == 'ok'").set_index(["dataset", "method"])
    runs = tables["runs"].rename(columns={"scenario": "dataset"}).set_index(["dataset", "method"]).sort_index()
    for score in ("log_density", "energy_score", "pinball", "wasserstein", "forecast_wasserstein"):
        weights = runs["scored_weight"] if "wasserstein" not in score else 1
        weights = (runs[score].notna() * weights).astype(float)
        means = (runs[score] * weights).groupby(level=[0, 1]).sum() / weights.groupby(level=[0, 1]).sum()
        shown = scores[score].dropna()
        if not is_near(shown, means.reindex(shown.index), runs[score].abs().groupby(level=[0, 1]).max()):
            yield f"{score} in scores.csv"
    logs, shown = scores["log_density"], scores["behind_best"].dropna()
    best = logs[shown.index].groupby("dataset").transform("max")
    if not is_near(shown, best - logs[shown.index], best.abs() + logs[shown.index].abs()):
        yield "behind_best in scores.csv"
    left_out = tables["left_out"]
    for score in ("wasserstein2", "mmd"):
        for is_forecast, prefix in ((False, ""), (True, "forecast_")):
            means = (
                left_out[(left_out["role"] == "forecast") == is_forecast].groupby(["dataset", "method"])[score].mean()
            )
            shown = scores[prefix + score].dropna()
            if not is_near(shown, means.reindex(shown.index), np.maximum(shown, 1e-3)):
                yield f"{prefix}{score} in scores.csv"


def unfounded(folder: Path) -> Iterator[str]:
    """What does not follow."""
    tables = dict(FolderTables(folder))
    yield from of_data(tables) if "scores" in tables else of_simulations(tables)
    if not (folder / "tables").exists():
        return
    with tempfile.TemporaryDirectory() as again:
        for stem, table in reports.build(tables, read_provenance(folder)).tables.items():
            write_table(table, Path(again), stem)
        paths = [*Path(again).iterdir(), *(folder / "tables").iterdir()]
        for name in sorted({path.name for path in paths if path.suffix in (".csv", ".md")}):
            kept, redrawn = folder / "tables" / name, Path(again, name)
            if not (kept.exists() and redrawn.exists()) or redrawn.read_bytes() != kept.read_bytes():
                yield f"tables/{name}"


def unlike_their_twins(results: Path) -> Iterator[str]:
    """The tables in Markdown that differ from those in CSV, also in folders without runs."""
    for path in sorted(results.rglob("*.md")):
        if (twin := path.with_suffix(".csv")).exists():
            with twin.open(newline="") as lines:
                rows = [[Cell(FORMULA_GUARD.sub("", cell)) for cell in row] for row in csv.reader(lines)]
            if markdown(rows) != path.read_text():
                yield str(path.relative_to(results))
