"""What each score is called, and which one ranks some methods."""

import pandas as pd

NAMES = {
    "l2": "L2 error",
    "relative_l2": "relative L2 error",
    "cdf_error": "error of the CDF",
    "centile_error": "centile error",
    "log_density": "held-out log density",
    "energy_score": "energy score",
    "wasserstein": "W1 at left-out times",
    "wasserstein2": "W2 at left-out times",
    "mmd": "squared MMD at left-out times",
    "forecast_wasserstein": "W1 of forecasts",
    "forecast_wasserstein2": "W2 of forecasts",
    "forecast_mmd": "squared MMD of forecasts",
}


def known(table: pd.DataFrame, score: str) -> pd.DataFrame:
    """The rows that have `score`. Older results lack some columns."""
    return table[table[score].notna()] if score in table else table.iloc[:0]


def simulation_score(summary: pd.DataFrame) -> str:
    """The first score that every method has in every cell."""
    finished = summary[summary["replicates"] > 0]
    common = (score for score in ("centile_error", "relative_l2") if len(known(finished, score)) == len(finished))
    return next(common, "cdf_error")


def data_score(scores: pd.DataFrame) -> str:
    """The score by which one data set is ranked. Of two joined studies' scores, every method has the later one."""
    return str(max(known(scores, "ranked_by").get("ranked_by", []), key=list(NAMES).index, default="log_density"))
