"""The paper's findings on its trial, each with a measured figure and a verdict."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..common.tables import p_clause
from .figures import weight_columns
from .responders import is_clear

NOTICEABLE = 0.1  # A change of weight that counts as a change.
UNTESTABLE = ("no subjects with the data needed", "cannot be tested")
Finding = tuple[str, str]


def verdict(holds: bool) -> str:
    return "holds" if holds else "does not hold"


def share(flags: "pd.Series[bool]", low: float, high: float, what: str) -> Finding:
    if len(flags) < 5:
        return UNTESTABLE
    return f"{flags.mean():.0%} of {len(flags)} {what}", verdict(bool(low <= flags.mean() <= high))


@dataclass
class Evidence:
    """The univariate tables of a study."""

    windows: pd.DataFrame
    responders: pd.DataFrame | None  # Older folders have none.
    effects: pd.DataFrame
    study: dict[str, Any]

    def __post_init__(self) -> None:
        self.own = self.study["analyses"]["univariate"]
        self.worst = weight_columns(self.windows)[-1]

    def effect(self, contrast: str, measure: str, sign: int) -> Finding:
        """`sign` is the direction that is claimed; zero claims no difference."""
        rows = self.effects[(self.effects["contrast"] == contrast) & (self.effects["measure"] == measure)].dropna(
            subset="p"
        )
        if rows.empty:
            return UNTESTABLE
        row = rows.iloc[0]
        text = f"{measure}, {row['arm']} minus {row['reference']}: {row['difference']:+.3f}"
        text += f" ({row['lower']:+.3f} to {row['upper']:+.3f}), {p_clause(row.get('p_difference', row['p']))}"
        found = 1 if row["lower"] > 0 else -1 if row["upper"] < 0 else 0
        return text, verdict(found == sign) if found else "not supported" if sign else "not contradicted"

    def gains(self, after: float, until: float) -> "pd.Series[float]":
        """Each treated subject's mean change of w1 in a period."""
        treated = self.windows[self.windows["arm"] != self.study["arms"][0]]
        origin = treated["window"] == self.own["origin"]
        later = treated[~origin & treated["day"].between(after, until)].groupby("id")["w1"].mean()
        return (later - treated[origin].set_index("id")["w1"]).dropna()

    def early_gain(self) -> Finding:
        month = self.gains(0, 31)
        return share(month > NOTICEABLE, 0.05, 0.2, f"treated subjects gain over {NOTICEABLE} in w1")

    def minority(self) -> Finding:
        if self.responders is None:
            return "this folder has no intervals for subjects' changes", UNTESTABLE[1]
        changes = self.responders[self.responders["measure"] == "w1"].dropna(subset="lower")
        return share(is_clear(changes), 0, 0.5, "subjects have a change in w1 whose 95% interval misses zero")

    def delay(self) -> Finding:
        gains = pd.DataFrame({"early": self.gains(0, 14), "late": self.gains(14, 120)}).dropna()
        if len(gains) < 5:
            return UNTESTABLE
        early, late = gains.mean()
        text = f"mean gain in w1 of {len(gains)} treated: {early:+.3f} in two weeks, {late:+.3f} from then to day 120"
        return text, verdict(early < late / 2) if late > 2 * gains["late"].sem() else "no clear improvement to time"

    def plateau(self) -> Finding:
        before, after = self.gains(60, 120), self.gains(120, self.study["end_day"])
        further = (after - before[before > NOTICEABLE]).dropna()
        return share(further < NOTICEABLE / 2, 0.5, 1, f"who had improved gain under {NOTICEABLE / 2} more")

    def poor_controls(self) -> Finding:
        if len(self.study["arms"]) < 2:
            return UNTESTABLE
        controls = self.windows[self.windows["arm"] == self.study["arms"][0]].groupby("id")[self.worst].mean()
        return share(controls >= 0.05, 0.05, 0.2, f"controls have a mean {self.worst} of 0.05 or more")

    def dynamics(self) -> Finding:
        curve, constant = self.own["curve_error"], self.own["constant_error"]
        if curve is None:
            return UNTESTABLE
        text = f"error at left-out windows: {curve:.3f} for the curves, {constant:.3f} for a subject's mean"
        return text, verdict(curve < 0.95 * constant)

    def meaning(self) -> Finding:
        if len(self.windows) < 5:
            return UNTESTABLE
        correlation = self.windows[self.worst].corr(self.windows["in_70_180"])
        return f"{self.worst} correlates {correlation:.2f} with time in range", verdict(correlation < -0.7)

    def table(self) -> pd.DataFrame:
        findings = {
            "The treated arm began with better control": self.effect("baseline", "w1", 1),
            "The treated arm spends more time in component 1 during follow-up": self.effect("follow-up", "w1", 1),
            "The change in component 1 is nearly the same in both arms": self.effect("change", "w1", 0),
            "Controls reduce the highest component more": self.effect("change", self.worst, 1),
            "About 10% of controls spend at least 5% of the time in the highest component": self.poor_controls(),
            "About 10% of the treated gain in component 1 within a month": self.early_gain(),
            "Only a minority of subjects change": self.minority(),
            "Improvement takes at least two weeks": self.delay(),
            "Improvement levels off or reverses after four months": self.plateau(),
            "Continuous curves capture changes that a static summary misses": self.dynamics(),
            "The weights are a clinically meaningful measure": self.meaning(),
        }
        return pd.DataFrame(
            [(claim, *found) for claim, found in findings.items()], columns=["finding", "measured", "verdict"]
        )
