"""Tests of groups where rows are tied, lost or dependent, and the sizes of differences."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from support import DATA, run, table


def overall_p(rows, *words):
    rows.to_csv("rows.csv", index=False)
    return table("test", "rows.csv", "--values", "x", "--group", "arm", "--permutations", 199, *words)["p"][0]


def series(rng, n, memory=0.9):
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n + 100))[100:]


def tied_by_turns(rng):
    t = np.repeat(np.arange(12), 40)
    return pd.DataFrame({"t": t, "arm": t % 2, "x": rng.poisson(0.2 + t / 4)}), []


def skewed_by_turns(rng):
    t = np.repeat(np.arange(11), 200)
    return pd.DataFrame({"t": t, "arm": t % 2, "x": np.exp(1.5 * np.sin(t / 2) + rng.normal(size=2200) / 2)}), []


def one_arm_drops_out(rng):
    subject, t = np.repeat(np.arange(60), 8), np.tile(np.arange(8), 60)
    rows = pd.DataFrame({"t": t, "id": subject, "arm": subject % 2})
    rows["x"] = t + rng.normal(size=60)[subject] + 0.5 * rng.normal(size=480)
    return rows[(rows["arm"] == 0) | (t < rng.geometric(0.3, 60)[subject])], ["--subject", "id"]


def one_series_each(rng):
    t = np.tile(np.arange(600), 2)
    return pd.DataFrame({"t": t, "arm": np.repeat([0, 1], 600), "x": np.r_[series(rng, 600), series(rng, 600)]}), []


@pytest.mark.parametrize("design", [tied_by_turns, skewed_by_turns, one_arm_drops_out, one_series_each])
def test_groups_that_do_not_differ_are_seldom_told_apart(design):
    rng = np.random.default_rng(1)
    found = [overall_p(rows, *words) for rows, words in (design(rng) for _ in range(40))]
    assert np.sum(np.array(found) <= 0.05) <= stats.binom.ppf(0.99, 40, 0.05)


@pytest.mark.parametrize("name", ["ties_by_turns", "two_sensors"])
def test_the_unsteady_tables_show_no_difference(name):
    assert overall_p(pd.read_csv(DATA / "unsteady" / f"{name}.csv")) > 0.05


def test_series_that_differ_are_told_apart_and_short_ones_are_refused():
    rng = np.random.default_rng(2)
    rows, _ = one_series_each(rng)
    assert overall_p(rows.assign(x=rows["x"] + 1.5 * rows["arm"])) < 0.05
    rows.assign(x=np.r_[series(rng, 600, 0.999), series(rng, 600, 0.999)]).to_csv("rows.csv", index=False)
    assert "independent" in run("test", "rows.csv", "--values", "x", "--group", "arm", status=2).stderr


def confounded(n=600):
    """Arm b is 2 higher and twice as wide, and its subjects are taller, which adds 3 more."""
    rng = np.random.default_rng(3)
    t, b = rng.uniform(0, 10, n), np.arange(n) % 2
    height = rng.normal(b, 1)
    rows = pd.DataFrame({"t": t, "arm": np.where(b, "b", "a"), "height": height})
    return rows.assign(
        x=t + 3 * height + 2 * b + (1 + b) * rng.normal(size=n), same=t + 3 * height + rng.normal(size=n)
    )


def test_a_difference_that_a_covariate_explains_is_none():
    rows = confounded().drop(columns="x").rename(columns={"same": "x"})
    assert overall_p(rows) < 0.01
    assert overall_p(rows, "--covariates", "height") > 0.05


def test_contrasts_are_the_differences_of_the_true_centiles():
    confounded().to_csv("rows.csv", index=False)
    words = ["rows.csv", "--values", "x", "--group", "arm", "--at", 5, "--p", "0.1,0.5,0.9", "--method", "smooth"]
    found = table("contrast", *words, "--covariates", "height")
    assert list(found) == ["group", "other", "t", "p", "difference", "lower", "upper"]
    truth = (2 + stats.norm.ppf(found["p"])) * np.where(found["group"] == "b", 1, -1)
    assert found["difference"].tolist() == pytest.approx(truth, abs=0.5)
    assert ((found["lower"] < truth) & (truth < found["upper"]) & (found["upper"] - found["lower"] < 1.6)).all()
    assert abs(table("contrast", *words)["difference"][1]) == pytest.approx(5, abs=1)


def test_the_report_of_a_test_has_the_contrasts():
    confounded(200).to_csv("rows.csv", index=False)
    run("test", "rows.csv", "--values", "x", "--group", "arm", "--permutations", 199, "--out", "out")
    assert (pd.read_csv("out/contrasts.csv").query("p == 0.5")["difference"].abs() > 2).all()
    assert Path("out/figures/contrasts.png").exists()


@pytest.mark.parametrize("words", [["--method", "smooth"], ["--method", "gamlss", "--replicates", 39]])
def test_bands_on_a_serial_series_allow_for_its_memory(words):
    pd.DataFrame({"t": np.arange(2000), "x": series(np.random.default_rng(4), 2000)}).to_csv("rows.csv", index=False)
    found = table("bands", "rows.csv", *words, "--at", "500,1000,1500", "--p", 0.5, "--level", 0.95)
    of_the_mean = 2 * 1.96 * np.sqrt((1 + 0.9) / (1 - 0.9) / 2000)
    assert 0.9 < (found["upper"] - found["lower"]).mean() / of_the_mean < 2.5
