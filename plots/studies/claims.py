"""The paper's claims about its simulation, each against the measured figures."""

from itertools import product

import pandas as pd

SCENARIOS = ["paper", "merged"]  # As its text describes the simulation, and as its authors' code runs it.
OURS = {"published": "node-published", "tuned": "node"}
FLOWS = {"paper": ["maf"], "all": ["maf", "maf-mog", "nsf"]}  # By set of rivals: those that the paper ran, or all.
COLUMNS = ["claim", "settings", "test", "measured", "verdict", "scenario", "rivals"]


def verdict(holds: "pd.Series[bool]") -> str:
    if holds.all():
        return "holds"
    return f"holds only at n = {', '.join(map(str, holds.index[holds]))}" if holds.any() else "does not hold"


def span(ratios: "pd.Series[float]") -> str:
    return f"{ratios.min():.2f} to {ratios.max():.2f}"


def judge_one(cells: pd.DataFrame, ours: str, flows: list[str]) -> list[tuple[str, str, str, str]]:
    """Each claim with its test, the measured ratios and the verdict. It is empty if a method is missing."""
    errors = {d: cells[cells["dim"] == d].pivot(index="n", columns="method", values="relative_l2") for d in (1, 10)}
    needed = [ours, "kde", *flows]
    if not {*needed, "gamlss"} <= set(errors[1].columns) or not set(needed) <= set(errors[10].columns):
        return []
    low, high = errors[1][[*needed, "gamlss"]].dropna(), errors[10][needed].dropna()
    seconds = cells.pivot(index=["n", "dim"], columns="method", values="fit_seconds")
    close = low[ours] / low.drop(columns=ours).min(axis=1)
    ahead = low[ours] / low[flows].min(axis=1)
    best = high[ours] / high.drop(columns=ours).min(axis=1)
    worst = high["kde"] / high.drop(columns="kde").max(axis=1)
    faster = seconds[ours] / seconds[flows].min(axis=1)
    quick = (faster.dropna() < 1).groupby("n").all()
    found = [
        ("Competitive for d=1", "its error / the best rival's, at most 1.25", close, close <= 1.25),
        ("The flow is slightly ahead for d=1", "its error / the best flow's, 1 to 1.25", ahead, ahead.between(1, 1.25)),
        ("Best for d=10", "its error / the best rival's, below 1", best, best < 1),
        ("KDE is worst for d=10", "KDE's error / the worst other's, above 1", worst, worst > 1),
        ("Faster than flows", "its time / the fastest compact C++ flow's, below 1 in both dimensions", faster, quick),
    ]
    return [(claim, test, span(ratios), verdict(holds)) for claim, test, ratios, holds in found]


def judge(summary: pd.DataFrame) -> pd.DataFrame | None:
    """A row per set of rivals, claim, scenario and settings, or None for a study that lacks the paper's cells."""
    finished = summary[summary["replicates"] > 0]
    rows = []
    for place, (rivals, flows) in enumerate(FLOWS.items()):
        present = [flow for flow in flows if flow in set(finished["method"])]
        if rivals == "all" and present == FLOWS["paper"] or not present:
            continue
        for scenario, (settings, ours) in product(SCENARIOS, OURS.items()):
            judged = judge_one(finished[finished["scenario"] == scenario], ours, present)
            for number, (claim, *findings) in enumerate(judged):
                rows.append(((place, number), [claim, settings, *findings, scenario, rivals]))
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame([row for _, row in rows], columns=COLUMNS) if rows else None


def between_times(summary: pd.DataFrame) -> pd.DataFrame:
    """The paper scores only the observed times. This adds its method's error between them, and its flow's."""
    cells = summary[summary["scenario"].isin(SCENARIOS) & (summary["dim"] == 10)].set_index(["scenario", "n"])
    node, maf = cells[cells["method"] == "node"], cells[cells["method"] == "maf"]
    columns = {
        "at the observed times": node["relative_l2"],
        "between them": node["midpoint_relative_l2"],
        "maf at the observed times": maf["relative_l2"],
        "maf between them": maf["midpoint_relative_l2"],
    }
    return pd.DataFrame(columns).reset_index()
