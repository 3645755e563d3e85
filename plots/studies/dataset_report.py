"""The part of a study's report that concerns real data."""

import numpy as np
import pandas as pd

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.tables import listed, with_error
from . import centile_charts, dataset_figures, standings
from .measured import Measured
from .scores import NAMES, data_score, known

SCORES = {
    "log_density": "Mean log density of the held-out rows (higher is better).",
    "energy_score": "Energy score, which for one value is the CRPS (lower is better).",
    "pinball": "Pinball loss of the centiles from 3 to 97 (lower is better).",
    "calibration_error": "Largest gap between a nominal level and the share of rows under it.",
    "worst_log_density": "Log density of the worst single row.",
    "wasserstein": "W1, the Wasserstein distance, at times that were left out (lower is better).",
    "wasserstein2": "W2 at those times, not squared.",
    "mmd": "Squared MMD at those times.",
    "forecast_wasserstein": "W1 at times after the last fitted one.",
    "forecast_wasserstein2": "W2 at those times, not squared.",
    "forecast_mmd": "Squared MMD at those times.",
    "fit_seconds": "Processor seconds per fit.",
}


def wide(scores: pd.DataFrame, score: str) -> pd.DataFrame:
    texts = [with_error(row[score], row.get(f"{score}_se", np.nan), 4) for row in scores.to_dict("records")]
    table = scores.assign(text=texts).pivot(index="dataset", columns="method", values="text")
    return table.fillna("").reset_index(allow_duplicates=True)


def add_answer(page: Page, tables: Tables, provenance: Provenance) -> None:
    scores = tables["scores"]
    started = scores[~scores["status"].isin(["pending", "in other shards"])]
    ranked_by = {name: data_score(rows) for name, rows in started.groupby("dataset") if (rows["status"] == "ok").any()}
    measured = {score: Measured(tables, provenance, score, on_data=True) for score in set(ranked_by.values())}
    tasks = [
        standings.task_of(measured[score], measured[score].rows.loc[started.index[started["dataset"] == name]])
        for name, score in ranked_by.items()
    ]
    words = listed([NAMES[score] for score in NAMES if score in measured])
    standings.add_answer(page, tasks, "data sets", words, "ranks-on-data")


def add_missing_densities(page: Page, runs: pd.DataFrame) -> None:
    if "no_density" not in runs:
        return
    for method, rows in runs[runs["no_density"].fillna("") != ""].groupby("method"):
        page.text(f"{method} has no score that needs a density: {rows['no_density'].iloc[0]}.", warning=True)


def add_ranking_figures(page: Page, scored: pd.DataFrame) -> None:
    ranked_by = {name: data_score(rows) for name, rows in scored.groupby("dataset")}
    for score, rows in scored.groupby(scored["dataset"].map(ranked_by)):
        if score == "log_density":
            page.figure(dataset_figures.draw_gaps(rows), "behind-the-best", dataset_figures.GAPS)
        else:
            page.figure(dataset_figures.draw_scores(rows, str(score)), f"data-{score}", SCORES[str(score)])


def add_quoted(page: Page, scored: pd.DataFrame, quoted: pd.DataFrame) -> None:
    page.section("Beside published figures")
    page.text("Quoted figures are copied from the sources named, and were not computed by this study.")
    for score, figures in quoted.groupby("score", sort=False):
        theirs = figures.assign(**{str(score): figures["value"].astype(float)})
        ours = known(scored, str(score))
        rows = pd.concat([ours[ours["dataset"].isin(theirs["dataset"])], theirs], ignore_index=True)
        caption = f"{NAMES.get(str(score), score)}. Open marks are quoted, and an arrow marks a score beyond the axis."
        page.figure(dataset_figures.draw_scores(rows, str(score)), f"quoted-{score}", caption)
        origin = ("quoted from " + rows["source"]).fillna("measured here")
        table = rows.assign(origin=origin).pivot(index=["origin", "method"], columns="dataset", values=score).round(3)
        table = table.reset_index(allow_duplicates=True)
        page.table(table.iloc[:, [*range(1, table.shape[1]), 0]], f"quoted-{score}")


def add_curves(page: Page, tables: Tables) -> None:
    if "centiles" not in tables:
        return
    page.section("Over time")
    left_out = tables["left_out"]
    several = left_out[left_out.groupby("dataset")["time"].transform("nunique") > 1]
    if not several.empty:
        caption = "W1 at each left-out time. A mark that is not joined to the others is a forecast."
        page.figure(dataset_figures.draw_left_out(several), "left-out-times", caption)
    for name, centiles in tables["centiles"].groupby("dataset"):
        if (centiles["method"] != "").any():
            figure = centile_charts.of_data(centiles)
            figure.suptitle(str(name))
            page.figure(figure, f"centiles-{name}", centile_charts.OF_DATA)


def add_details(page: Page, tables: Tables, metrics: dict[str, str]) -> None:
    scores = tables["scores"]
    scored = scores[scores["status"] == "ok"]
    page.section("Real data")
    if len(scored) < len(scores):
        page.text("These methods have no scores, as not all their fits have finished.", warning=True)
        page.table(scores.loc[scores["status"] != "ok", ["dataset", "method", "status"]])
    if scored.empty:
        return
    add_missing_densities(page, scored)
    page.text("Figures after ± are standard errors that keep each subject's rows together.")
    add_ranking_figures(page, scored)
    for score, meaning in (SCORES | metrics).items():
        if not (rows := known(scored, score)).empty:
            page.text(meaning)
            page.table(wide(rows, score), f"data-{score}")
    if "quoted" in tables:
        add_quoted(page, scored, tables["quoted"])
    add_curves(page, tables)
