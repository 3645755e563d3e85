"""Small files whose fits, forecasts and tests could go wrong, each with its right answer. Their values are invented."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, run, table

CASES = json.loads((DATA / "answers" / "cases.json").read_text())
# The rows cannot answer these, so they stop and say why. Every other case must be answered.
REFUSED = {
    "forecast_through_zero": "--support celsius=-inf,inf",
    "survey_weights": "--weight-kind counts",
    "lms_of_two_modes": "miss the model's z-scores",
}


@pytest.fixture(autouse=True)
def files():
    shutil.copytree(DATA / "answers", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_answer_is_right(case):
    *first, last = case["commands"]
    for command in first:
        run(*command)
    if case["name"] in REFUSED:
        assert REFUSED[case["name"]] in run(*last, status=2).stderr
        return
    found = list(pd.read_csv(io.StringIO(run(*last).stdout))[case["column"]])[: case.get("first")]
    if "rows" in case:
        assert len(found) == case["rows"], case["why"]
    else:
        assert found == pytest.approx(case["expected"], abs=case["tolerance"]), case["why"]


def test_a_line_goes_through_zero_once_there_is_no_bound():
    run("fit", "cooling.csv", "--support", "celsius=-inf,inf", "--out", "m.json")
    assert table("quantile", "m.json", "--at", 14, "--p", 0.5, "--forecast")["quantile"][0] == pytest.approx(
        -6, abs=1.5
    )


def test_a_noisy_line_goes_on_as_least_squares_has_it():
    run("fit", "forecast_line.csv", "--out", "m.json")
    assert table("quantile", "m.json", "--at", 12, "--p", 0.5, "--forecast")["quantile"][0] == pytest.approx(
        355, abs=12
    )


@pytest.mark.parametrize("rate", [0.15, -0.15])
def test_growth_and_decay_go_on_in_logs(rate):
    t = np.repeat(range(20), 10)
    y = np.exp(1 + rate * t + 0.2 * np.random.default_rng(1).normal(size=200))
    pd.DataFrame({"t": t, "y": y}).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--out", "m.json")
    low, median, high = table("quantile", "m.json", "--at", 38, "--p", "0.05,0.5,0.95", "--forecast")["quantile"]
    assert low < np.exp(1 + rate * 38) < high and abs(np.log(median) - 1 - rate * 38) < 0.5


@pytest.mark.parametrize(
    "curve, noise",
    [
        (lambda t: 10 * np.exp(0.2 * t), lambda mean, z: mean + 2 * z),
        (lambda t: 3 * np.exp(0.2 * t), lambda mean, z: mean + np.sqrt(mean) * z / 2),
        (lambda t: 10 + 5 * t, lambda mean, z: mean * np.exp(z / 10)),
        (lambda t: 100 + 10 * t, lambda mean, z: mean + 2 * z),
    ],
)
def test_a_trend_keeps_its_own_scale_whatever_the_noise(curve, noise):
    t = np.repeat(range(21), 10)
    pd.DataFrame({"t": t, "y": noise(curve(t), np.random.default_rng(2).normal(size=210))}).to_csv(
        "rows.csv", index=False
    )
    run("fit", "rows.csv", "--missing", "none", "--out", "m.json")
    low, median, high = table("quantile", "m.json", "--at", 30, "--p", "0.05,0.5,0.95", "--forecast")["quantile"]
    assert low < curve(30) < high and median == pytest.approx(curve(30), rel=0.1)


def test_short_series_carry_no_test():
    assert "--independent" in run("test", "null_series12.csv", "--group", "arm", status=2).stderr


def test_the_waves_of_a_series_are_no_part_of_its_median():
    band = table("bands", "bands_waves600.csv", "--at", "100,300,500", "--p", 0.5)
    assert (50 + band["day"] / 60).between(band["lower"], band["upper"]).all()


def test_the_band_of_a_short_series_is_as_wide_as_its_autocorrelation_asks():
    # The mean of 150 values with a deviation of 5 and an autocorrelation of 0.8 has 95% limits of 2.4 on each side.
    band = table("bands", "bands_series150.csv", "--at", 75, "--p", 0.5).iloc[0]
    assert band["lower"] < 55 < band["upper"] and 4.8 < band["upper"] - band["lower"] < 8


def test_a_chart_describes_those_who_are_still_seen():
    run("fit", "deaths.csv", "--time", "year", "--values", "y", "--subject", "id", "--out", "m.json")

    assert table("quantile", "m.json", "--at", 12, "--p", 0.97)["quantile"][0] == pytest.approx(10, abs=3)


def test_a_covariate_that_changes_the_zeros_is_named():
    notes = run("fit", "note_share_of_zeros.csv", "--covariates", "smoker", "--out", "m.json").stderr
    assert "'smoker' on 'y': probability of 0 -0.6" in notes


def test_centiles_under_a_limit_do_not_pile_up_on_the_bound():
    rng = np.random.default_rng(1)
    values = [f"{y:.3f}" if y > 2.5 else "<2.5" for y in 2 * rng.gamma(1.5, size=600)]
    pd.DataFrame({"t": rng.uniform(0, 10, 600), "y": values}).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--out", "m.json")
    found = table("quantile", "m.json", "--at", 5, "--p", "0.03,0.1,0.5")["quantile"]
    # Rows above the limit hardly tell a gamma from a lognormal, whose 3rd centile is 2.6 times as large.
    assert (found / (2 * stats.gamma.ppf([0.03, 0.1, 0.5], 1.5))).between(0.5, [3, 2, 2]).all()


def test_a_range_beside_another_value_includes_a_point_mass():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(
        {"t": rng.uniform(0, 10, 2000), "y": np.maximum(rng.normal(size=2000), 0), "x": rng.normal(size=2000)}
    )
    rows.to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--method", "smooth", "--support", "y=0,inf", "--out", "m.json")
    pd.DataFrame({"t": 5, "y": ["<0.5", ">0.5"], "x": 0}).to_csv("points.csv", index=False)
    truth = stats.norm.logcdf([0.5, -0.5]) + stats.norm.logpdf(0)
    assert table("eval", "m.json", "points.csv", "--what", "logpdf")["logpdf"].tolist() == pytest.approx(
        truth, abs=0.12
    )


def test_far_values_stay_far():
    run("fit", "normal.csv", "--out", "m.json")
    rows = pd.read_csv("normal.csv")
    z = pd.Series([-10, 5, 10, 20])
    pd.DataFrame({"t": 5, "x": 110 + 5 * z}).to_csv("points.csv", index=False)
    assert (rows["x"] - 100 - 2 * rows["t"]).std() == pytest.approx(5, rel=0.05)
    assert table("eval", "m.json", "points.csv", "--what", "z")["z"].tolist() == pytest.approx(z.tolist(), rel=0.2)


def test_the_default_is_auto_unless_the_mixture_is_asked_for():
    assert "auto tried" in run("fit", "infants.csv", "--out", "m.json").stderr
    assert "--method node" in run("weights", "m.json", "--at", 5, status=2).stderr
    assert "--method node" in run("fit", "infants.csv", "--set", "bandwidth=1", "--out", "m.json", status=2).stderr
    assert "fitted node" in run("fit", "infants.csv", "--set", "components=2", "--out", "m.json").stderr
    assert "weight" in table("bands", "infants.csv", "--at", 5, "--replicates", 2)
