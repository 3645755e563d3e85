"""The part of a study's report that concerns real data."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Tables
from ..common.page import Page
from ..common.style import PALETTE
from ..common.tables import with_error
from . import standings
from .study_figures import wrapped

SCORES = {
    "log_density": "Mean log density of the held-out rows (higher is better).",
    "energy_score": "Energy score, which for one value is the CRPS (lower is better).",
    "pinball": "Pinball loss of the centiles from 3 to 97 (lower is better).",
    "calibration_error": "Largest gap between a nominal level and the share of rows under it.",
    "worst_log_density": "Log density of the worst single row.",
    "wasserstein": "Wasserstein distance at times that were left out (lower is better).",
    "fit_seconds": "Processor seconds per fit.",
}


def wide(scores: pd.DataFrame, score: str) -> pd.DataFrame:
    known = scores.dropna(subset=score)
    texts = [with_error(row[score], row.get(f"{score}_se", np.nan), 4) for row in known.to_dict("records")]
    table = known.assign(text=texts).pivot(index="dataset", columns="method", values="text")
    return table.fillna("").reset_index(allow_duplicates=True)


def draw_gaps(scores: pd.DataFrame) -> Figure:
    widest = 0.5
    methods = sorted(scores["method"].unique())
    figure, grid = wrapped(scores["dataset"].nunique(), sharey=True, height=max(2.0, 0.17 * len(methods) + 0.5))
    for axes, (name, rows) in zip(grid, scores.groupby("dataset"), strict=False):
        gaps = rows["log_density"].max() - rows["log_density"]
        places, near = rows["method"].map(methods.index), gaps <= widest
        axes.errorbar(gaps[near], places[near], xerr=2 * rows["behind_best_se"][near], fmt="o", color=PALETTE[0])
        axes.plot(gaps[~near].clip(upper=widest), places[~near], ">", color=PALETTE[1])
        axes.set_yticks(range(len(methods)), [method[:30] for method in methods])
        axes.set(title=str(name), xlim=(-0.03, widest + 0.03), ylim=(len(methods) - 0.5, -0.5))
    figure.supxlabel("log density behind the best", size=9)
    return figure


def add_answer(page: Page, scores: pd.DataFrame) -> None:
    started = scores[~scores["status"].isin(["pending", "in other shards"])]
    losses = started.assign(loss=-started["log_density"].fillna(-np.inf))
    table = losses.pivot(index="dataset", columns="method", values="loss")
    standings.add_answer(page, table, "data sets", "held-out log density", "ranks-on-data")


def add_details(page: Page, tables: Tables) -> None:
    scores = tables["scores"]
    scored = scores[scores["status"] == "ok"]
    page.section("Real data")
    if len(scored) < len(scores):
        page.text("These methods have no scores, as not all their fits have finished.", warning=True)
        page.table(scores.loc[scores["status"] != "ok", ["dataset", "method", "status"]])
    if scored.empty:
        return
    page.text("Figures after ± are standard errors that keep each subject's rows together.")
    caption = "With two paired standard errors. An arrow marks a gap beyond the axis."
    page.figure(draw_gaps(scored), "behind-the-best", caption)
    for score, meaning in SCORES.items():
        if scored[score].notna().any():
            page.text(meaning)
            page.table(wide(scored, score), f"data-{score}")
