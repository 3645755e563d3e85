"""The names and units under which CGM reports show their tables."""

from dataclasses import dataclass

import pandas as pd

from ..common.files import Tables

MG_DL_PER_MMOL_L = 18.016
MMOL_LIMITS = {"54": "3.0", "70": "3.9", "140": "7.8", "180": "10.0", "250": "13.9"}
EPISODES = {
    "hypo_1": "Episodes below {70}",
    "hypo_2": "Episodes below {54}",
    "hypo_extended": "Episodes below {70} for over 2 hours",
    "night_hypo_1": "Night episodes below {70}",
    "hyper_1": "Episodes above {180}",
    "hyper_2": "Episodes above {250}",
    "hyper_extended": "Extended episodes above {250}",
}
SHARES = {
    "in_70_180": "Time in range, {70}–{180}",
    "in_70_140": "Time in tight range, {70}–{140}",
    "above_180": "Time above {180}",
    "above_250": "Time above {250}",
    "below_70": "Time below {70}",
    "below_54": "Time below {54}",
    "day_in_70_180": "Time in range by day",
    "night_in_70_180": "Time in range at night",
    "day_below_70": "Time below {70} by day",
    "night_below_70": "Time below {70} at night",
}
OTHERS = {
    "mean": "Mean glucose",
    "log_mean": "Log of mean glucose",
    "cv": "Coefficient of variation",
    "gmi": "Glucose management indicator",
    "gri": "Glycaemia risk index",
    "mage": "Mean amplitude of glycaemic excursions, MAGE",
    "modd": "Mean of daily differences, MODD",
    "lbgi": "Low blood glucose index, LBGI",
    "hbgi": "High blood glucose index, HBGI",
    "all": "All weights",
}
WAVES = {f"{kind[:3]}{hours}": f"{hours}-hour wave, {kind}" for hours in (24, 12, 8) for kind in ("cosine", "sine")}
IN_GLUCOSE = ["mean", "mage", "modd", *WAVES]


@dataclass(frozen=True)
class Unit:
    name: str = "mg/dL"

    @property
    def factor(self) -> float:
        """From mg/dL."""
        return 1 if self.name == "mg/dL" else 1 / MG_DL_PER_MMOL_L

    @property
    def axis(self) -> str:
        return f"glucose, {self.name}"

    def label(self, code: str) -> str:
        """Such as "Time below 70 mg/dL" for below_70."""
        text = (SHARES | EPISODES | OTHERS | WAVES).get(code, f"Weight {code[1:]}" if code[1:].isdigit() else code)
        for limit, millimolar in MMOL_LIMITS.items():
            text = text.replace(f"{{{limit}}}", f"{limit if self.factor == 1 else millimolar} {self.name}")
        return text.replace(f" {self.name}–", "–")

    def of(self, code: str) -> str:
        """The unit of a measure's values."""
        if code in EPISODES:
            return "per week"
        return "%" if code in SHARES or code in ("cv", "gmi") else self.name if code in IN_GLUCOSE else ""

    def heading(self, code: str) -> str:
        return f"{self.label(code)} ({self.of(code)})" if self.of(code) else self.label(code)

    def converted(self, tables: Tables) -> dict[str, pd.DataFrame]:
        """A study's tables, which are in mg/dL, in this unit."""
        powers = {
            "traces": {"gl": 1},
            "densities": {"gl": 1, "density": -1, "lower": -1, "upper": -1},
            "surfaces": {"gl": 1, "rate": 1},
            "window_metrics": {"mean": 1},
            "day_curves": {"gl": 1},
            "kinds_of_day": {"mean": 1},
            "agp": dict.fromkeys(["p5", "p25", "p50", "p75", "p95"], 1),
        }
        result = {name: table.copy() for name, table in tables.items()}
        for name in powers.keys() & result.keys():
            for column, power in powers[name].items():
                result[name][column] = result[name][column] * self.factor**power
        of_mean = {
            "effects": ("measure", ["difference", "lower", "upper"]),
            "adjusted": ("endpoint", ["estimate", "lower", "upper", "arm_mean", "reference_mean"]),
            "visits": ("endpoint", ["estimate", "lower", "upper", "arm_mean", "reference_mean"]),
            "responders": ("measure", ["change", "lower", "upper"]),
            "baseline": ("measure", ["mean", "deviation"]),
        }
        for name in of_mean.keys() & result.keys():
            key, columns = of_mean[name]
            scale = result[name][key].map(lambda code: self.factor if code in IN_GLUCOSE else 1)
            result[name][columns] = result[name][columns].mul(scale, axis=0)
        return result
