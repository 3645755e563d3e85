"""The report of a study."""

import pandas as pd

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.style import Styles, method_styles
from ..common.tables import with_error
from . import centile_charts, dataset_report, paper_report, standings, study_figures
from .measured import Measured, entries
from .scores import NAMES, USUAL_TIMES, known, simulation_score

CELL = ["scenario", "dim", "n"]
MEASURES = {
    "centile_error": "Mean error of the 3rd, 50th and 97th centiles over all times, in the truth's local deviations.",
    "worst_centile_error": "The largest such error of each fit.",
    "relative_l2": "Relative L2 error at the observed times (the zero function scores 1).",
    "midpoint_relative_l2": "Relative L2 error halfway between the observed times.",
    "cdf_error": "Root mean square error of the CDF, at draws from the truth.",
    "midpoint_cdf_error": "The same, halfway between the observed times.",
    "log_density": "Mean log density of fresh draws from the truth (higher is better).",
    "wasserstein": "W1 between draws of the fit and of the truth. The draws' own noise keeps it above zero.",
    "midpoint_wasserstein": "The same, halfway between the observed times.",
    "energy_distance": "The energy distance between such draws, without their noise.",
    "midpoint_energy_distance": "The same, halfway between the observed times.",
    "path_divergence": "The Kullback-Leibler divergence of the fit from the truth, on whole paths.",
    "fit_seconds": "Processor seconds per fit, the search for settings included.",
}


def wide(summary: pd.DataFrame, measure: str, styles: Styles) -> pd.DataFrame:
    texts = [
        with_error(row[measure], row[f"{measure}_se"]) + (f" ({row['failed']} failed)" if row["failed"] else "")
        for row in summary.to_dict("records")
    ]
    table = summary.assign(text=texts).pivot(index=CELL, columns="method", values="text")[list(styles)]
    return table.fillna("").reset_index(allow_duplicates=True)


def ranking(summary: pd.DataFrame, score: str) -> pd.DataFrame:
    """In a cell, a method with failures ranks behind all that have none."""
    started = summary[summary["replicates"] + summary["failed"] > 0]
    ordered = started.assign(flawed=started["failed"] > 0).sort_values(["flawed", score])
    ordered["rank"] = ordered.groupby(CELL).cumcount() + 1
    ordered["ratio"] = ordered[score] / ordered.groupby(CELL)[score].transform("first")
    ordered["close"] = (ordered["ratio"] <= 1.1) & ~ordered["flawed"]
    columns = {
        "mean rank": ("rank", "mean"),
        "cells": ("rank", "size"),
        "cells within 10% of the best": ("close", "sum"),
        "median error / the best": ("ratio", "median"),
        "finished runs": ("replicates", "sum"),
        "failed runs": ("failed", "sum"),
        "mean seconds": ("fit_seconds", "mean"),
    }
    return ordered.groupby("method").agg(**columns).sort_values("mean rank").reset_index()


def usual_choices(chosen: pd.DataFrame) -> pd.DataFrame:
    """The commonest values of each option that varies between a method's runs."""
    rows = []
    varying = chosen[chosen.groupby(["method", "option"])["value"].transform("nunique") > 1]
    for key, values in varying.groupby(["method", "scenario", "dim", "option"]):
        shares = values.groupby("value")["runs"].sum().sort_values(ascending=False) / values["runs"].sum()
        rows.append([*key, ", ".join(f"{value} ({share:.0%})" for value, share in shares.head(3).items())])
    return pd.DataFrame(rows, columns=["method", "scenario", "dim", "option", "commonest values"])


def add_designs(page: Page, tables: Tables) -> None:
    rows = tables["design_rows"]
    for (scenario, n), centiles in tables["design_centiles"].groupby(["scenario", "n"]):
        figure = centile_charts.of_design(centiles, rows[(rows["scenario"] == scenario) & (rows["n"] == n)])
        figure.suptitle(f"{scenario}, n = {n}")
        caption = "The first replicate's rows, with its fitted centiles (solid) and the true ones (dashed)."
        page.figure(figure, f"centiles-{scenario}-n{n}", caption)


def add_figures(page: Page, tables: Tables, styles: Styles, score: str) -> None:
    summary, by_time = tables["summary"], tables["by_time"]
    page.section("Figures")
    page.figure(
        study_figures.error_against(summary, styles, score, "n", "sample size"),
        "error-against-n",
        f"Mean {NAMES[score]}, with two standard errors.",
    )
    page.figure(
        study_figures.error_against(summary, styles, score, "fit_seconds", "seconds per fit"),
        "accuracy-against-time",
        "Error against the time to fit, the search included. Each path runs through the sample sizes.",
    )
    if "design_centiles" in tables:
        add_designs(page, tables)
        by_time = by_time[~by_time["scenario"].isin(tables["design_centiles"]["scenario"])]
    for (scenario, dim), rows in known(by_time, score).groupby(["scenario", "dim"]):
        cells = summary[(summary["scenario"] == scenario) & (summary["dim"] == dim)]
        figure = study_figures.error_over_time(rows, cells, styles, score)
        figure.suptitle(f"{scenario}, d = {dim}")
        caption = "Error over time: observed times are joined, with two standard errors; open marks are midpoints."
        page.figure(figure, f"error-over-time-{scenario}-d{dim}", caption)
    for scenario, rows in tables["densities"].groupby("scenario"):
        sizes = sorted(rows["n"].unique())
        n = sizes[(len(sizes) - 1) // 2]
        figure = study_figures.densities(rows[rows["n"] == n], styles)
        figure.suptitle(f"{scenario}, d = 1, n = {n}")
        page.figure(figure, f"densities-{scenario}", "The first replicate's fits (lines) and the truth (grey).")


def add_answer(page: Page, measured: Measured) -> None:
    rows = measured.rows
    measured.rows = rows[(rows["replicates"] + rows["failed"] > 0) & ~rows["method"].isin(measured.controls)]
    tasks = [standings.task_of(measured, own) for own in measured.by_task()]
    standings.add_answer(page, tasks, "cells", NAMES[measured.score], "ranks")


def with_times_in_names(table: pd.DataFrame) -> pd.DataFrame:
    """The report shows a scenario that is observed at other times as one of its own."""
    if "times" not in table or table.empty:
        return table
    times = table["times"].fillna(USUAL_TIMES).astype(int)
    names = table["scenario"].mask(times != USUAL_TIMES, table["scenario"] + "-" + times.astype(str) + "-times")
    return table.assign(scenario=names).drop(columns="times")


def add_simulations(page: Page, tables: Tables, controls: list[str], score: str, metrics: dict[str, str]) -> None:
    summary = tables["summary"]
    styles = method_styles(summary["method"])
    page.section("Ranking")
    page.text(f"By {NAMES[score]}, in each cell. A method with failures there ranks last.")
    if "timings" in tables:
        dataset_report.add_missing_densities(page, tables["timings"])
    if controls:
        page.text(
            f"{', '.join(controls)} is a control that is told the true family. It shows the floor, and is not ranked."
        )
    page.table(ranking(summary[~summary["method"].isin(controls)], score), "ranking")
    paper_report.add(page, tables)
    add_figures(page, tables, styles, score)
    page.section("Tables")
    for measure, caption in (MEASURES | metrics).items():
        if not known(summary, measure).empty:
            page.text(caption)
            page.table(wide(summary, measure, styles), measure)
    page.text(f"Paired differences in {NAMES[score]}: the method minus the other, on the same data sets.")
    paired = tables["paired"].sort_values(CELL, kind="stable")
    page.table(paired[[*CELL, "method", "other", "replicates", score, f"{score}_se"]])
    page.section("Chosen settings")
    page.table(usual_choices(tables["chosen"]), "chosen")


def add_status(page: Page, tables: Tables, provenance: Provenance) -> None:
    study, summary = provenance["study"], tables["summary"]
    finished, failed, pending = (int(summary[name].sum()) for name in ("replicates", "failed", "pending"))
    if not summary.empty:
        seeds = " and ".join(
            map(str, sorted({study["seed"]} | {own.get("seed", study["seed"]) for own in entries(study, "batches")}))
        )
        page.text(f"{finished} runs finished, from seed {seeds}. Figures after ± are standard errors.")
    if failed:
        page.text(f"{failed} runs failed. Means cover only the runs that finished, and are marked so.", warning=True)
    if pending:
        page.text(f"This study is partial: {pending} runs are still pending.", warning=True)
    if on_device := int(summary["on_device"].sum()) if "on_device" in summary else 0:
        page.text(f"{on_device} runs took place on a device. Their seconds are shares of its time, not processor time.")
    if study["shards"] > 1:
        page.text(f"This is only shard {study['shard']} of {study['shards']}.", warning=True)
    if "beside" in provenance:
        page.text(
            f"Other methods' figures are from the study '{provenance['beside']}'. Their seconds are from its machine."
        )


def build(tables: Tables, provenance: Provenance) -> Page:
    study, summary = provenance["study"], tables["summary"]
    controls = sorted({method["label"] for method in study["methods"] if method.get("control")} & {*summary["method"]})
    simulated, real = summary["replicates"].sum() > 0, bool(study.get("datasets"))
    page = Page(f"{'Study' if real else 'Simulation study'}: {study['name']}")
    if real:
        dataset_report.add_answer(page, tables, provenance)
    score = simulation_score(summary)
    if simulated:
        add_answer(page, Measured(tables, provenance, score, on_data=False))
    add_status(page, tables, provenance)
    metrics = {own["label"]: f"The study's metric {own['label']}." for own in entries(study, "metrics")}
    if real:
        dataset_report.add_details(page, tables, metrics)
    if simulated:
        shown = {name: with_times_in_names(tables[name]) for name in tables if name not in ("errors", "runs")}
        add_simulations(page, shown, controls, score, metrics)
    page.section("Failures")
    if tables["failures"].empty:
        page.text("No run failed.")
    else:
        page.table(tables["failures"])
    return page
