"""The paper's claims about its simulation, each against the measured figures."""

from dataclasses import dataclass
from itertools import product
from math import exp, inf

import pandas as pd

SCENARIOS = ["paper", "merged"]  # As its text describes the simulation, and as its authors' code runs it.
OURS = {"published": "node-published", "tuned": "node"}
FLOWS = {"paper": ["maf"], "all": ["maf", "maf-mog", "nsf"]}  # By set of rivals: those that the paper ran, or all.
COLUMNS = ["claim", "settings", "test", "measured", "verdict", "scenario", "rivals"]
LEAST_REPLICATES = 30  # With fewer, a verdict would often differ from that of the whole study.


@dataclass
class Ratios:
    """For each sample size, with the ends of its 95% confidence interval. That ignores the pairing, so it is wide."""

    values: "pd.Series[float]"
    low: "pd.Series[float]"
    high: "pd.Series[float]"

    @staticmethod
    def of(cells: pd.DataFrame, score: str, method: str, rivals: list[str], which: str = "min") -> "Ratios":
        """A method's mean over that of the rival with the least, or the most."""
        own = cells[cells["method"] == method].set_index("n")
        ordered = cells[cells["method"].isin(rivals)].sort_values(score, ascending=which == "min")
        rival = ordered.drop_duplicates("n").set_index("n")
        values = (own[score] / rival[score]).dropna().sort_index()
        errors = (own[f"{score}_se"] / own[score]).pow(2) + (rival[f"{score}_se"] / rival[score]).pow(2)
        margins = (1.96 * errors[values.index] ** 0.5).map(exp)
        return Ratios(values, values / margins, values * margins)

    def verdict(self, least: float, most: float) -> str:
        findings = pd.Series("unclear", self.values.index)
        findings[(self.low > least) & (self.high < most)] = "holds"
        findings[(self.high < least) | (self.low > most)] = "fails"
        if findings.nunique() == 1:
            return str(findings.iloc[0])
        sizes = {word: findings.index[findings == word] for word in ("holds", "unclear", "fails")}
        return "; ".join(f"{word} at n = {', '.join(map(str, own))}" for word, own in sizes.items() if len(own))


def judge_one(cells: pd.DataFrame, ours: str, flows: list[str]) -> list[tuple[str, str, str, str]]:
    """Each claim with its test, the measured ratios and the verdict. It is empty if a method is missing."""
    low, high, rivals = cells[cells["dim"] == 1], cells[cells["dim"] == 10], ["kde", *flows]
    if not {ours, *rivals, "gamlss"} <= set(low["method"]) or not {ours, *rivals} <= set(high["method"]):
        return []
    error, seconds = "relative_l2", "fit_seconds"
    found = {
        "Competitive for d=1": ("its error / the best rival's", (low, error, ours, [*rivals, "gamlss"]), 0, 1.25),
        "The flow is slightly ahead for d=1": ("its error / the best flow's", (low, error, ours, flows), 1, 1.25),
        "Best for d=10": ("its error / the best rival's", (high, error, ours, rivals), 0, 1),
        "KDE is worst for d=10": (
            "KDE's error / the worst other's",
            (high, error, "kde", [ours, *flows], "max"),
            1,
            inf,
        ),
        "Faster than flows for d=1": ("its time / the fastest C++ flow's", (low, seconds, ours, flows), 0, 1),
        "Faster than flows for d=10": ("its time / the fastest C++ flow's", (high, seconds, ours, flows), 0, 1),
    }
    rows = []
    for claim, (test, parts, least, most) in found.items():
        ratios = Ratios.of(*parts)  # type: ignore[arg-type]
        wanted = f"below {most}" if least == 0 else f"above {least}" if most == inf else f"{least} to {most}"
        verdict = ratios.verdict(least, most) if cells["replicates"].min() >= LEAST_REPLICATES else "too few replicates"
        rows.append((claim, f"{test}, {wanted}", f"{ratios.values.min():.2f} to {ratios.values.max():.2f}", verdict))
    return rows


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
