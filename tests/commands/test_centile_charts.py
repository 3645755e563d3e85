"""Charts that are right between the rows, their bounds and bands, and the forms in which they are published."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, real_data, run, table

UNSTEADY = DATA / "unsteady"


def fit(data, *flags, method="auto"):
    return run("fit", data, "--method", method, "--out", "m.json", *flags).stderr


def curves(times, levels=(0.03, 0.5, 0.97)):
    found = table("quantile", "m.json", "--at", ",".join(map(str, times)), "--p", ",".join(map(str, levels)))
    return found["quantile"].to_numpy().reshape(-1, len(levels)).T


def whole_range(path):
    t = pd.read_csv(path)["t"]
    return np.linspace(t.min(), t.max(), 200)


def test_staggered_visits_give_a_median_that_does_not_swing():
    fit(path := UNSTEADY / "staggered_visits.csv", "--subject", "subject")
    t = whole_range(path)
    assert curves(t)[1] == pytest.approx(np.exp(t / 20), rel=0.2)


def test_a_long_gap_is_bridged_calmly():
    fit(path := UNSTEADY / "long_gap.csv")
    t = whole_range(path)
    assert curves(t)[1] == pytest.approx(2 + 30 * np.exp(-t / 4), rel=0.15)
    band = table("bands", path, "--method", "auto", "--at", 60, "--p", 0.5).iloc[0]
    assert 0.3 < band["lower"] < 2 < band["upper"] < 10


def test_one_far_row_does_not_carry_a_sparse_end_away():
    run("simulate", "--scenario", "sparse", "--n", 1000, "--seed", 50, "--out", "d.csv")
    fit("d.csv")
    assert curves([1])[2] < 3 * pd.read_csv("d.csv")["x1"].max()


def test_100_degrees_are_no_limit():
    assert "and 100" not in fit(UNSTEADY / "fahrenheit.csv")
    assert table("eval", "m.json", "-", "--what", "z", input="t,x\n29,101\n")["z"][0] == pytest.approx(2.5, abs=0.4)


def test_a_ceiling_is_found_or_named():
    assert "and 420" in fit(path := UNSTEADY / "ceiling.csv")
    assert curves(whole_range(path), [0.97, 0.9999]).max() == 420
    assert "sit on a floor or a ceiling; --support x=-inf,420" in fit(path, method="kde")


def test_scores_in_a_few_categories_have_no_floor():
    rng = np.random.default_rng(1)
    pd.DataFrame({"t": rng.uniform(size=300), "x": 1 + rng.binomial(9, 0.3, 300)}).to_csv("d.csv", index=False)
    assert "floor" not in fit("d.csv", method="kde")


def test_one_row_on_a_bound_rules_no_centile():
    rows = pd.read_csv(UNSTEADY / "one_zero.csv").head(25)
    assert rows["x"].min() == 0
    rows.to_csv("d.csv", index=False)
    fit("d.csv")
    assert curves(whole_range("d.csv"))[0].min() > 0.2


@pytest.mark.parametrize("replicate", [1, 4])
def test_ten_subjects_give_one_smooth_chart_at_every_seed(replicate):
    run("simulate", "--scenario", "growth", "--n", 10, "--seed", replicate, "--out", "d.csv")
    charts = []
    for seed in range(1, 6):
        fit("d.csv", "--subject", "subject", "--seed", seed)
        charts.append(curves(whole_range("d.csv")))
    deviations = (charts[0][2] - charts[0][0]) / 3.76
    assert (np.ptp(charts, axis=0) / deviations).max() < 0.15
    assert (np.abs(np.diff(charts[0], 2)) / deviations[1:-1]).max() < 0.02


def test_bands_come_from_the_covariance_unless_refits_are_asked_for():
    run("simulate", "--scenario", "plateau", "--n", 200, "--out", "d.csv")
    words = ["bands", "d.csv", "--method", "smooth", "--set", "shape=skewed", "--at", "0.3,0.7", "--p", "0.1,0.5"]
    assert "refits" not in run(*words).stderr
    assert "refits" in run(*words, "--replicates", 2).stderr
    quick, refitted = table(*words, "--level", 0.9), table(*words, "--level", 0.9, "--replicates", 79)
    truth = 20 - 10 * np.exp(-3 * quick["t"]) + 1.5 * stats.norm.ppf(quick["p"])
    assert truth.between(quick["lower"], quick["upper"]).all()
    assert ((quick["upper"] - quick["lower"]) / (refitted["upper"] - refitted["lower"])).between(0.7, 1.6).all()


def test_a_chart_draws_the_chosen_centiles_with_their_bands():
    fit(path := UNSTEADY / "fahrenheit.csv")
    run("plot", "m.json", path, "--p", "0.5,0.004,0.996", "--out", "m.svg")
    assert "centiles 0.4, 50 and 99.6, with 95% bands" in Path("m.svg").read_text()
    run("plot", "m.json", "--level", 0, "--out", "m.svg")
    assert "bands" not in Path("m.svg").read_text()
    assert "probabilities" in run("plot", "m.json", "--p", 50, "--out", "m.svg", status=2).stderr


def test_extended_scores_and_rows_outside_the_fitted_times():
    fit(UNSTEADY / "fahrenheit.csv")
    two, three = curves([10], stats.norm.cdf([2, 3]))[:, 0]
    points = f"t,x\n10,{two}\n99,90\n10,{three + 4 * (three - two)}\n"
    words = ["eval", "m.json", "-", "--what", "z-extended"]
    assert "outside the fitted range" in run(*words, input=points, status=2).stderr
    assert "left 1 of 3 row(s) empty" in run(*words, "--outside", "missing", input=points).stderr
    scores = table(*words, "--outside", "missing", input=points)["z-extended"]
    assert list(scores) == pytest.approx([2, np.nan, 7], nan_ok=True)


def test_an_lms_table_gives_the_models_scores_to_within_its_stated_error():
    run("simulate", "--scenario", "turning", "--n", 800, "--out", "d.csv")
    fit("d.csv")
    z = np.linspace(-3, 3, 61)
    for row in table("lms", "m.json", "--at", "0.1,0.9").itertuples():
        scores = ((curves([row.t], stats.norm.cdf(z))[:, 0] / row.M) ** row.L - 1) / (row.L * row.S)
        assert np.abs(scores - z).max() == pytest.approx(row.worst_z_error, abs=1e-6)
        assert np.abs(scores - z)[np.abs(z) <= 2].max() < 0.1
    run("simulate", "--scenario", "wave", "--out", "d.csv")
    fit("d.csv", method="gamlss")
    assert "above zero" in run("lms", "m.json", "--at", 0.5, status=2).stderr


def test_lms_agrees_with_gamlss_on_the_dutch_boys():
    fit(real_data("public/dbbmi.csv"))
    theirs = pd.read_csv(real_data("covariates/lms.csv")).query("age >= 0.5")
    ours = table("lms", "m.json", "--at", ",".join(map(str, theirs["age"])))
    assert ours["M"].to_numpy() == pytest.approx(theirs["M"].to_numpy(), rel=0.01)
    assert ours["S"].to_numpy() == pytest.approx(theirs["S"].to_numpy(), abs=0.004)
    assert ours["L"].to_numpy() == pytest.approx(theirs["L"].to_numpy(), abs=0.5)


def test_every_model_is_saved_in_the_newest_format():
    newest = max(int(folder.name[1:]) for folder in DATA.glob("v[0-9]*"))
    for shape in ("skewed", "symmetric"):
        fit(UNSTEADY / "one_zero.csv", "--set", f"shape={shape}", method="smooth")
        assert json.loads(Path("m.json").read_text())["version"] == newest


def test_the_soybeans_centiles_stay_with_the_plants():
    fit(real_data("public/soybean.csv"), "--values", "x1", "--subject", "subject")
    assert curves([17])[2] < 0.6
    assert curves([25])[0] > 0.1


def test_moving_does_not_run_away_between_the_repressilators_snapshots():
    rows = pd.read_csv(real_data("dynamics/repressilator.csv")).query("role == 'train'").drop(columns="role")
    rows.to_csv("d.csv", index=False)
    fit("d.csv", method="moving")
    draws = table("sample", "m.json", "--at", ",".join(map(str, np.arange(0.25, 9, 0.25))), "--n", 2000)
    assert (draws.groupby("t").var() < rows.drop(columns="t").var()).all(axis=None)
