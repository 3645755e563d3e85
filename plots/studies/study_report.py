"""The report of a study."""

import numpy as np
import pandas as pd

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.style import Styles, method_styles
from ..common.tables import with_error
from . import claims, dataset_report, standings, study_figures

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


def add_answer(page: Page, ranked: pd.DataFrame) -> None:
    started = ranked[ranked["replicates"] + ranked["failed"] > 0]
    losses = started.assign(loss=started["relative_l2"].mask(started["failed"] > 0, np.inf))
    standings.add_answer(
        page, losses.pivot(index=CELL, columns="method", values="loss"), "cells", "relative L2 error", "ranks"
    )


def add_claims(page: Page, summary: pd.DataFrame) -> None:
    if (verdicts := claims.judge(summary)) is None:
        return
    page.section("The paper's claims")
    page.text(
        "Over the sample sizes. The rivals 'paper' are those that it ran: kde, maf and gamlss. The rivals 'all' add "
        "stronger flows, which it did not. Times are against compact flows in C++, not against a Python library."
    )
    page.table(verdicts, "claims")
    page.text("The paper scores only the observed times. This is the relative L2 error of node in ten dimensions.")
    page.table(claims.between_times(summary), "between-times")


def add_simulations(page: Page, tables: Tables, controls: list[str]) -> None:
    summary = tables["summary"]
    styles = method_styles(summary["method"])
    page.section("Ranking")
    page.text("By relative L2 error at the observed times, in each cell. A method with failures there ranks last.")
    if controls:
        page.text(
            f"{', '.join(controls)} is a control that is told the true family. It shows the floor, and is not ranked."
        )
    page.table(ranking(summary[~summary["method"].isin(controls)]), "ranking")
    add_claims(page, summary)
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


def add_status(page: Page, tables: Tables, provenance: Provenance) -> None:
    study, summary = provenance["study"], tables["summary"]
    finished, failed, pending = (int(summary[name].sum()) for name in ("replicates", "failed", "pending"))
    if study["cells"]:
        page.text(f"{finished} runs finished, from seed {study['seed']}. Figures after ± are standard errors.")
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
    controls = sorted({method["label"] for method in study["methods"] if method.get("control")})
    simulated, real = summary["replicates"].sum() > 0, bool(study.get("datasets"))
    page = Page(f"{'Study' if real else 'Simulation study'}: {study['name']}")
    if real:
        dataset_report.add_answer(page, tables["scores"])
    if simulated:
        add_answer(page, summary[~summary["method"].isin(controls)])
    add_status(page, tables, provenance)
    if real:
        dataset_report.add_details(page, tables)
    if simulated:
        add_simulations(page, tables, controls)
    page.section("Failures")
    if tables["failures"].empty:
        page.text("No run failed.")
    else:
        page.table(tables["failures"])
    return page
