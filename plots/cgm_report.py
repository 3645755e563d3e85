"""The report of `driftmix cgm study`."""

import math
from typing import Any

import pandas as pd

from . import cgm_figures
from .cgm_findings import Evidence
from .files import Provenance, Tables
from .page import Page

TABLES = ["components", "window_metrics", "curves", "arm_curves", "effects", "densities", "surfaces", "traces"]
TABLES += ["fit_quality", "accounting", "metrics"]
TERMS = ["mean_glucose", "var_glucose", "mean_rate", "var_rate", "cov_glucose_rate"]
PUBLISHED = pd.DataFrame(  # Table 1 of arXiv 2505.08698.
    [
        ["univariate", 1, 97.81, 537.72, None, None, None],
        ["univariate", 2, 167.84, 501.04, None, None, None],
        ["univariate", 3, 259.37, 1737.04, None, None, None],
        ["bivariate", 1, 97.81, 537.75, 0.58, 124.26, -27.01],
        ["bivariate", 2, 167.66, 501.01, 0.21, 63.62, 1.41],
        ["bivariate", 3, 258.87, 1737.04, -0.059, 208.75, -18.21],
    ],
    columns=["analysis", "component", *TERMS],
)


def of_analysis(tables: Tables, name: str) -> Tables:
    return {key: table[table["analysis"] == name] if "analysis" in table else table for key, table in tables.items()}


def add_overview(page: Page, tables: Tables, study: dict[str, Any]) -> None:
    if "synthetic" in study:
        page.text("SYNTHETIC DATA: every reading was generated. Nothing here describes real people.", warning=True)
    windows = of_analysis(tables, "univariate")["window_metrics"]
    people = pd.DataFrame(
        {
            "with a window": windows.groupby("arm")["id"].nunique(),
            "with a baseline": windows[windows["window"] == 0].groupby("arm")["id"].nunique(),
            "with follow-up": windows[windows["window"] > 0].groupby("arm")["id"].nunique(),
        }
    ).fillna(0)
    followed, total = int(people["with follow-up"].sum()), study["subjects"]
    if followed < 0.8 * total:
        page.text(
            f"Only {followed} of {total} subjects have a usable window after the baseline. Every result about change "
            "rests on them alone, and they need not represent the trial.",
            warning=True,
        )
    if study["jdrf"]:
        page.text(
            "Data: the JDRF Continuous Glucose Monitoring Study Group (NEJM 2008; 359:1464), released by the Jaeb "
            "Center for Health Research. Neither has reviewed this analysis."
        )
    page.text(
        f"Follow-up ends at day {study['end_day']:g}, and a window needs {study['min_hours']:g} hours of readings. "
        "Each window's glucose is a mixture of shared Gaussians, numbered from the lowest glucose up. Z is a "
        "subject's change of weight since the first window of the study."
    )
    page.table(people.astype(int).reset_index(), "subjects")


def add_effects(page: Page, tables: Tables, study: dict[str, Any]) -> None:
    page.section("Differences between the arms")
    effects = tables["effects"]
    if effects["p"].isna().all():
        page.text(f"No comparison: it needs two arms with {study['least_subjects']} subjects each in some window.")
        return
    page.text(
        f"The arm minus the reference, only in the windows where both have {study['least_subjects']} subjects. "
        "The main test is p_joint of the contrast 'change': a permutation test of whole subjects on all weights and "
        "windows at once. Limits are 95%, from resampling subjects; p is per measure, and not adjusted."
    )
    shown = effects.assign(windows=effects["windows"].fillna("").astype(str).str.split().str.len())
    page.table(shown, "effects")
    if "synthetic" in study and (row := effects[effects["measure"] == "log_mean"].iloc[0]).notna()["p"]:
        truth = study["synthetic"]["ratio"]
        found, low, high = (math.exp(row[name]) for name in ("difference", "lower", "upper"))
        columns = ["true ratio of glucose", "estimate", "lower", "upper", "inside the limits"]
        page.text("The generated effect, and what the analysis recovers:")
        page.table(pd.DataFrame([[truth, found, low, high, low <= truth <= high]], columns=columns), "recovery")


def add_analysis(page: Page, tables: Tables, study: dict[str, Any], name: str, individuals: bool) -> None:
    own = study["analyses"][name]
    page.section(f"{name.capitalize()} analysis")
    page.text(f"{own['windows']} windows of {own['window_days']:g} days. The components were {own['components']}.")
    components = pd.concat(
        [
            tables["components"].assign(source="this study"),
            PUBLISHED[PUBLISHED["analysis"] == name].assign(source="the paper"),
        ]
    )
    terms = TERMS if name == "bivariate" else TERMS[:2]
    page.table(
        components[["component", "source", *terms]].sort_values("component", kind="stable"), f"components-{name}"
    )
    if name == "bivariate":
        page.text("The rate is in mg/dL per 5 minutes. The paper does not state its unit.")
    if individuals and not tables["densities"].empty:
        caption = (
            "First and last densities, with 95% bands from resampling days; window weights (dots) and the ODE's curves."
        )
        page.figure(cgm_figures.subjects(tables, name == "bivariate"), f"subjects-{name}", caption)
    page.figure(
        cgm_figures.arms(tables, study["arms"], study["least_subjects"], individuals),
        f"arms-{name}",
        "Mean weights by arm with two standard errors, the quantiles of Z, and the subjects behind each point.",
    )
    page.figure(cgm_figures.quality(tables["fit_quality"]), f"quality-{name}", "The quality of the fit, over subjects.")
    if individuals:
        page.text("The ten subjects whom the components fit worst:")
        page.table(tables["fit_quality"].nlargest(10, "cdf_gap").drop(columns="analysis"))


def build(source: Tables, provenance: Provenance, individuals: bool = True) -> Page:
    study = provenance["study"]
    tables = {name: source[name] for name in TABLES}
    page = Page("CGM study" + (" of a synthetic cohort" if "synthetic" in study else ""))
    page.stamp = "synthetic data" if "synthetic" in study else ""
    add_overview(page, tables, study)
    add_effects(page, tables, study)
    for name in ("univariate", "bivariate"):
        add_analysis(page, of_analysis(tables, name), study, name, individuals)

    page.section("The paper's findings")
    page.text(
        "What arXiv 2505.08698 reports of the JDRF trial, measured on this data. 'About 10%' is taken as 5% to 20%."
    )
    first = of_analysis(tables, "univariate")
    page.table(Evidence(first["window_metrics"], first["curves"], first["effects"], study).table(), "findings")

    page.section("Standard metrics")
    page.text("Means over subjects, beside the weights. window_metrics.csv has them per subject and window.")
    windows = first["window_metrics"]
    columns = [*cgm_figures.weight_columns(windows), "mean", "cv", "gmi", "gri", "below_70", "in_70_180", "above_250"]
    periods = windows.assign(period=windows["window"].map(lambda number: "follow-up" if number else "baseline"))
    by_subject = periods.groupby(["period", "arm", "id"])[columns].mean().groupby(["period", "arm"])
    page.table(by_subject.mean().assign(subjects=by_subject.size()).reset_index(), "metrics")

    page.section("Every row accounted for")
    page.table(tables["accounting"], "accounting")
    return page
