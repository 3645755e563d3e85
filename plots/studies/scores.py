"""What each score is called, and which one ranks some methods."""

import pandas as pd

USUAL_TIMES = 11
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
# Where a simulation's score is not called as above, nor as its column is.
OF_SIMULATIONS = {
    "midpoint_l2": "L2 error at midpoints",
    "midpoint_relative_l2": "relative L2 error at midpoints",
    "midpoint_cdf_error": "error of the CDF at midpoints",
    "log_density": "log density",
    "wasserstein": "W1",
    "midpoint_wasserstein": "W1 at midpoints",
    "midpoint_energy_distance": "energy distance at midpoints",
    "path_divergence": "divergence on whole paths",
    "fit_seconds": "CPU seconds per fit",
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
