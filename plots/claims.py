"""The paper's claims about its simulation, each against the measured figures."""

import pandas as pd

OURS = {"published": "node-published", "tuned": "node"}
RIVALS = ["kde", "maf", "maf-mog", "gamlss"]
FLOWS = ["maf", "maf-mog"]


def verdict(holds: "pd.Series[bool]") -> str:
    if holds.all():
        return "holds"
    return f"holds only at n = {', '.join(map(str, holds.index[holds]))}" if holds.any() else "does not hold"


def span(ratios: "pd.Series[float]") -> str:
    return f"{ratios.min():.2f} to {ratios.max():.2f}"


def judge(summary: pd.DataFrame) -> pd.DataFrame | None:
    """A row per claim and settings, or None for a study that lacks the paper's cells."""
    paper = summary[(summary["scenario"] == "paper") & (summary["replicates"] > 0)]
    errors = {d: paper[paper["dim"] == d].pivot(index="n", columns="method", values="relative_l2") for d in (1, 10)}
    needed = {*OURS.values(), *RIVALS}
    if not needed <= set(errors[1].columns) or not needed - {"gamlss"} <= set(errors[10].columns):
        return None
    low, high = errors[1].dropna(), errors[10].dropna()
    seconds = paper.pivot(index=["n", "dim"], columns="method", values="fit_seconds")
    rows = []
    for settings, ours in OURS.items():
        close = low[ours] / low[RIVALS].min(axis=1)
        ahead = low[ours] / low[FLOWS].min(axis=1)
        best = high[ours] / high[["kde", *FLOWS]].min(axis=1)
        worst = high["kde"] / high[[ours, *FLOWS]].max(axis=1)
        faster = seconds[ours] / seconds[FLOWS].min(axis=1)
        quick = (faster.dropna() < 1).groupby("n").all()
        found = [
            ("Competitive for d=1", "its error / the best rival's, at most 1.25", close, close <= 1.25),
            (
                "The flow is slightly ahead for d=1",
                "its error / the better flow's, 1 to 1.25",
                ahead,
                ahead.between(1, 1.25),
            ),
            ("Best for d=10", "its error / the best rival's, below 1", best, best < 1),
            ("KDE is worst for d=10", "KDE's error / the worst other's, above 1", worst, worst > 1),
            ("Faster than flows", "its time / the faster flow's, below 1 in both dimensions", faster, quick),
        ]
        rows += [
            (i, claim, settings, test, span(ratios), verdict(holds))
            for i, (claim, test, ratios, holds) in enumerate(found)
        ]
    return pd.DataFrame([row[1:] for row in sorted(rows)], columns=["claim", "settings", "test", "measured", "verdict"])
