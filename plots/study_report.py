"""The report of a simulation study."""

import pandas as pd

from . import claims, study_figures
from .files import Provenance, Tables
from .page import Page
from .style import Styles, method_styles
from .tables import with_error

CELL = ["scenario", "dim", "n"]
MEASURES = {
    "relative_l2": "Relative L2 error at the observed times (the zero function scores 1).",
    "midpoint_relative_l2": "Relative L2 error halfway between the observed times.",
    "cdf_error": "Root mean square error of the CDF, at draws from the truth.",
    "log_density": "Mean log density of fresh draws from the truth (higher is better).",
    "fit_seconds": "Processor seconds per fit, the search for settings included.",
}


def wide(summary: pd.DataFrame, measure: str, styles: Styles) -> pd.DataFrame:
    texts = [
        with_error(row[measure], row[f"{measure}_se"]) + (f" ({row['failed']} failed)" if row["failed"] else "")
        for row in summary.to_dict("records")
    ]
    table = summary.assign(text=texts).pivot(index=CELL, columns="method", values="text")[list(styles)]
    return table.fillna("").reset_index(allow_duplicates=True)


def ranking(summary: pd.DataFrame) -> pd.DataFrame:
    """In a cell, a method with failures ranks behind all that have none."""
    started = summary[summary["replicates"] + summary["failed"] > 0]
    ordered = started.assign(flawed=started["failed"] > 0).sort_values(["flawed", "relative_l2"])
    ordered["rank"] = ordered.groupby(CELL).cumcount() + 1
    ordered["ratio"] = ordered["relative_l2"] / ordered.groupby(CELL)["relative_l2"].transform("first")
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


def add_figures(page: Page, tables: Tables, summary: pd.DataFrame, styles: Styles) -> None:
    page.section("Figures")
    page.figure(
        study_figures.error_against(summary, styles, "n", "rows per time"),
        "error-against-n",
        "Mean error at the observed times, with two standard errors.",
    )
    page.figure(
        study_figures.error_against(summary, styles, "fit_seconds", "seconds per fit"),
        "accuracy-against-time",
        "Error against the time to fit, the search included. Each path runs through the sample sizes.",
    )
    for (scenario, dim), rows in tables["by_time"].groupby(["scenario", "dim"]):
        cells = summary[(summary["scenario"] == scenario) & (summary["dim"] == dim)]
        figure = study_figures.error_over_time(rows, cells, styles)
        figure.suptitle(f"{scenario}, d = {dim}")
        caption = "Error over time: observed times are joined, with two standard errors; open marks are midpoints."
        page.figure(figure, f"error-over-time-{scenario}-d{dim}", caption)
    for scenario, rows in tables["densities"].groupby("scenario"):
        sizes = sorted(rows["n"].unique())
        n = sizes[(len(sizes) - 1) // 2]
        figure = study_figures.densities(rows[rows["n"] == n], styles)
        figure.suptitle(f"{scenario}, d = 1, n = {n}")
        page.figure(figure, f"densities-{scenario}", "The first replicate's fits (lines) and the truth (grey).")


def build(tables: Tables, provenance: Provenance) -> Page:
    study = provenance["study"]
    summary = tables["summary"]
    styles = method_styles(summary["method"])
    finished, failed, pending = (int(summary[name].sum()) for name in ("replicates", "failed", "pending"))
    page = Page(f"Simulation study: {study['name']}")
    page.text(f"{finished} runs finished, from seed {study['seed']}. Figures after ± are standard errors.")
    if failed:
        page.text(f"{failed} runs failed. Means cover only the runs that finished, and are marked so.", warning=True)
    if pending:
        page.text(f"This study is partial: {pending} runs are still pending.", warning=True)
    if on_device := int(summary["on_device"].sum()) if "on_device" in summary else 0:
        page.text(f"{on_device} runs took place on a device. Their seconds are shares of its time, not processor time.")
    if study["shards"] > 1:
        page.text(f"This is only shard {study['shard']} of {study['shards']}.", warning=True)

    if finished:
        page.section("Ranking")
        page.text("By relative L2 error at the observed times, in each cell. A method with failures there ranks last.")
        page.table(ranking(summary), "ranking")
        if (verdicts := claims.judge(summary)) is not None:
            page.section("The paper's claims")
            page.text("On the scenario 'paper', over the sample sizes. The rivals are kde, maf, maf-mog and gamlss.")
            page.table(verdicts, "claims")
        add_figures(page, tables, summary, styles)
        page.section("Tables")
        for measure, caption in MEASURES.items():
            page.text(caption)
            page.table(wide(summary, measure, styles), measure)
        page.text("Paired differences in relative L2 error: the method minus the other, on the same data sets.")
        paired = tables["paired"].sort_values(CELL, kind="stable")
        page.table(paired[[*CELL, "method", "other", "replicates", "relative_l2", "relative_l2_se"]])
        page.section("Chosen settings")
        page.table(usual_choices(tables["chosen"]), "chosen")
    page.section("Failures")
    if failed:
        page.table(tables["failures"])
    else:
        page.text("No run failed.")
    return page
