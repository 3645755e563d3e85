"""Many values with gaps: each one's answers, a subject's next visit, and effects."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import run, table

NAMES = [f"m{j}" for j in range(12)]
LOADINGS = np.linspace(0.3, 0.8, 12)
CORRELATION = np.outer(LOADINGS, LOADINGS) + np.diag(1 - LOADINGS**2)
ROLES = ["--time", "age", "--covariates", "sex", "--subject", "id"]


def means(rows):
    return np.outer(rows["age"] / 10, np.cos(np.arange(12))) + np.outer(rows["sex"] == "M", np.arange(12) == 0)


def panel(subjects, seed, empty=0.15):
    """Gaussian markers, of whose variance 0.64 stays with the subject. Only the first differs by sex."""
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(subjects), 4)
    age = rng.uniform(0, 16, subjects)[who] + np.tile(np.arange(4), subjects)
    rows = pd.DataFrame({"id": [f"{k:04d}" for k in who], "age": age, "sex": np.array(["F", "M"])[who % 2]})
    own, passing = (rng.multivariate_normal(np.zeros(12), CORRELATION, n) for n in (subjects, len(who)))
    rows[NAMES] = np.where(rng.random(passing.shape) < empty, np.nan, means(rows) + 0.8 * own[who] + 0.6 * passing)
    return rows


def saved(rows, name="rows.csv"):
    rows.to_csv(name, index=False)
    return name


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    notes = run("fit", saved(panel(300, 1), folder / "rows.csv"), *ROLES, "--out", folder / "model.json").stderr
    assert len(notes.splitlines()) <= 8
    assert "'sex' has a clear effect on 1 of the 12 values: 'm0'" in notes
    return folder / "model.json"


def test_empty_cells_are_integrated_out(model):
    rows = panel(150, 2)
    expected = []
    for z in rows[NAMES].to_numpy() - means(rows):
        seen = ~np.isnan(z)
        expected.append(stats.multivariate_normal.logpdf(z[seen], None, CORRELATION[np.ix_(seen, seen)]))
    found = table("eval", model, saved(rows), "--what", "logpdf", "--extrapolate")["logpdf"]
    assert -0.05 < (expected - found).mean() < 0.25


def test_each_value_has_its_z_score_and_the_row_one_of_its_own(model):
    rows = panel(150, 2)
    rows.loc[0, NAMES] = means(rows)[0] + 1.8 * (-1) ** np.arange(12)  # Each is usual, and together they are not.
    found = table("eval", model, saved(rows), "--what", "z", "--extrapolate")
    assert list(found.columns[-13:]) == [*(f"z_{name}" for name in NAMES), "z"]
    errors = found.iloc[:, -13:-1].to_numpy() - (rows[NAMES].to_numpy() - means(rows))
    assert (np.isnan(errors) == rows[NAMES].isna()).all(axis=None)
    assert np.nanstd(errors) < 0.15
    assert found["z"][0] > 2.9
    assert [found["z"][1:].mean(), found["z"][1:].std()] == pytest.approx([0, 1], abs=0.2)
    some = table("eval", model, saved(rows[["age", "sex", "m3", "m5"]].dropna()), "--what", "z", "--extrapolate")
    assert some["z_m5"].tolist() == pytest.approx(found["z_m5"][rows[["m3", "m5"]].notna().all(axis=1)].tolist())


def test_each_value_has_its_centiles_bands_and_diagnosis(model):
    asked = ["--at", 10, "--p", "0.1,0.9", "--given", "sex=F"]
    found = table("bands", model, *asked)
    assert list(found.columns) == ["age", "value", "p", "quantile", "lower", "upper"]
    truth = (np.cos(np.arange(12))[:, None] + stats.norm.ppf([0.1, 0.9])).ravel()
    assert ((found["lower"] < truth) & (truth < found["upper"])).sum() >= 20
    assert (found["upper"] - found["lower"]).max() < 0.7
    assert table("quantile", model, *asked, "--values", "m7")["quantile"].tolist() == found["quantile"][14:16].tolist()

    rows = panel(150, 2)
    done = run("diagnose", model, saved(rows.assign(m4=rows["m4"] + 1.5)), "--extrapolate", "--out", "checks")
    assert "centiles of 'm4' miss" in done.stderr
    assert Path("checks/figures/worm-values.png").exists()


def test_a_next_visit_has_the_interval_that_its_earlier_ones_give(model):
    rows = panel(200, 3).query("0.5 < age < 18")
    is_last = ~rows["id"].duplicated(keep="last") & rows["id"].duplicated()
    asked = [saved(rows[is_last]), "--history", saved(rows[~is_last], "history.csv"), "--p", "0.05,0.95"]
    low, high = table("quantile", model, *asked)["quantile"].to_numpy().reshape(-1, 2).T
    x = rows[is_last][NAMES].to_numpy().ravel()
    assert ((low < x) & (x < high))[~np.isnan(x)].mean() == pytest.approx(0.9, abs=0.03)
    assert np.median(high - low) == pytest.approx(2 * 1.645 * 0.7, abs=0.2)  # Without a history it is 3.3.
    one = saved(rows[rows["id"] == "0007"], "one.csv")
    lines = run("quantile", model, "--history", one, "--at", 17, "--p", 0.5).stdout.splitlines()
    assert (lines[0], lines[1][:11], len(lines)) == ("id,age,value,p,quantile", "0007,17,m0,", 13)


def test_a_history_needs_a_model_of_subjects():
    run("fit", saved(panel(40, 1)), "--time", "age", "--values", "m0", "--independent", "--out", "m.json")
    asked = ["quantile", "m.json", "--history", "rows.csv", "--at", 5, "--p", 0.5]
    for more in ([], ["--subject", "id"]):
        assert "fitted with --subject" in run(*asked, *more, status=2).stderr


def test_a_chart_shows_every_value_and_says_what_its_marks_are(model):
    rows = panel(30, 4).query("0.5 < age < 18")
    one = saved(rows[rows["id"] == "0007"], "one.csv")
    run("plot", model, saved(rows), "--history", one, "--out", "all.svg")
    text = " ".join(re.findall(r"<!-- (.*) -->", Path("all.svg").read_text()))
    for words in (*NAMES, "curves at sex M", "dots: as observed", "track of 0007"):
        assert words in text
    run("plot", model, "rows.csv", "--values", "m0", "--adjusted", "--log", "--out", "one.svg")
    assert "dots: adjusted" in Path("one.svg").read_text()


def test_a_test_uses_incomplete_rows_and_names_the_value_that_differs():
    done = run("test", saved(panel(150, 5, 0.4)), "--time", "age", "--group", "sex", "--subject", "id", "--out", "t")
    found = pd.read_csv("t/test.csv")
    assert found["p"][0] < 0.05
    assert found.query("scope == 'value'")["value"].tolist() == NAMES
    assert found.query("scope == 'value' and p_adjusted < 0.05")["value"].tolist() == ["m0"]
    assert "differ in 'm0'" in done.stderr
    assert "It shows in m0." in Path("t/report.html").read_text()


def test_a_value_that_is_measured_only_when_another_is_high_keeps_its_centiles():
    rows = panel(400, 6, 0)
    z = rows[NAMES] - means(rows)
    run("fit", saved(rows.assign(m11=rows["m11"].where(z["m10"] > -0.3))), *ROLES, "--out", "m.json")
    found = table("quantile", "m.json", "--at", 10, "--p", 0.5, "--given", "sex=F", "--values", "m11")
    assert found["quantile"][0] == pytest.approx(np.cos(11), abs=0.15)  # The measured ones lie 0.37 higher.


def test_two_classes_of_subjects_are_worth_a_mixture():
    def classes(subjects, seed):
        rows = panel(subjects, seed)
        rows[NAMES] += np.outer(rows["id"].astype(int) // 2 % 2 * 6, LOADINGS * (-1) ** np.arange(12))
        return saved(rows)

    assert "`moving` has" in run("fit", classes(300, 1), *ROLES, "--out", "m.json").stderr
    found = table("eval", "m.json", classes(100, 2), "--what", "logpdf", "--extrapolate")["logpdf"].mean()
    truth = -0.85 * stats.multivariate_normal(None, CORRELATION).entropy() - np.log(2)
    assert found > truth - 0.8


def test_a_damaged_copula_is_refused(model):
    whole = json.loads(model.read_text())
    for key, damage in (("margins", lambda own: own[1:]), ("copula", lambda own: own | {"heaviness": -1})):
        Path("bad.json").write_text(
            json.dumps(whole | {"wrapped": whole["wrapped"] | {key: damage(whole["wrapped"][key])}})
        )
        assert "bad.json" in run("quantile", "bad.json", "--at", 5, "--p", 0.5, "--given", "sex=F", status=2).stderr


def test_effects_are_on_the_scale_that_suits_each_value():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": rng.uniform(0, 10, 2000), "arm": ["control", "drug"] * 1000})
    drug = rows["arm"] == "drug"
    rows["pressure"] = rng.normal(120 - 5 * drug, 10)
    rows["falls"] = rng.poisson(np.where(drug, 2, 4))
    rows["cured"] = (rng.random(2000) < np.where(drug, 0.6, 0.3)) * 1
    rows["cotinine"] = np.where(rng.random(2000) < np.where(drug, 0.1, 0.8), 0, rng.lognormal(size=2000))
    run("fit", saved(rows), "--time", "t", "--covariates", "arm", "--discrete", "falls,cured", "--out", "m.json")
    found = table("effects", "m.json", "--level", 0.999).query("term == 'arm'").set_index(["value", "aspect"])
    assert list(found.loc["cured"].index) == ["probability of 1"]
    for key, truth, width in (
        (("pressure", "median"), -5, 4),
        (("pressure", "spread ratio"), 1, 0.3),
        (("falls", "rate ratio"), 0.5, 0.12),
        (("cured", "probability of 1"), 0.3, 0.17),
        (("cotinine", "probability of 0"), -0.7, 0.13),
    ):
        assert found.loc[key, "lower"] < truth < found.loc[key, "upper"] < found.loc[key, "lower"] + width
    run("plot", "m.json", "rows.csv", "--values", "cured", "--out", "cured.svg")
    assert "probability that cured is" in Path("cured.svg").read_text()


def test_a_rare_outcome_of_repeated_visits_keeps_its_share():
    rng = np.random.default_rng(1)
    who = np.repeat(np.arange(2000), 5)
    rows = pd.DataFrame({"id": who, "t": rng.uniform(0, 30, 2000)[who] + np.tile(np.arange(5), 2000)})
    rows["ill"] = (0.85 * rng.normal(size=2000)[who] + 0.53 * rng.normal(size=10000) > 0.9) * 1
    run(
        "fit",
        saved(rows),
        "--time",
        "t",
        "--subject",
        "id",
        "--discrete",
        "ill",
        "--method",
        "smooth",
        "--out",
        "m.json",
    )
    chances = table("eval", "m.json", saved(rows.assign(ill=1)))["density"]
    assert chances.mean() == pytest.approx(rows["ill"].mean(), abs=0.005)


@pytest.mark.parametrize("empty", [0, 0.1])
def test_the_z_score_of_a_row_knows_no_units_and_no_skew(empty):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": rng.uniform(0, 10, 800), "iron": rng.lognormal(size=800), "crp": rng.lognormal(size=800)})
    rows["cost"] = (rng.random(800) < 0.5) * rng.lognormal(8, 1, 800)
    rows["iron"] = rows["iron"].mask(rng.random(800) < empty)
    points = pd.DataFrame({"t": 5, "iron": np.exp([0, -2, -3.2]), "crp": np.exp([0, -2, -3.2]), "cost": [0, 0, 900]})
    found = []
    for unit in (1, 1e-4):
        run("fit", saved(rows.assign(cost=unit * rows["cost"])), "--out", "m.json")
        found.append(table("eval", "m.json", saved(points.assign(cost=unit * points["cost"])), "--what", "z")["z"])
    assert found[0].tolist() == pytest.approx(found[1].tolist(), abs=0.3)
    assert found[0][0] < 0 < 1.3 < found[0][1] < 2.8 < found[0][2]


def test_one_value_in_two_units_spoils_no_other():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": rng.uniform(0, 10, 500), "mmol": rng.normal(size=500), "rare": np.nan})
    rows["mg"] = 18 * rng.normal(rows["mmol"], 0.01)
    rows.loc[:5, "rare"] = [46.5, 49, 52, 55, 58, 63]
    notes = run("fit", saved(rows), "--out", "m.json").stderr
    assert "only 6 rows have 'rare'" in notes
    low, high = table("quantile", "m.json", "--at", 5, "--p", "0.05,0.95", "--values", "rare")["quantile"]
    assert low < 49 < 58 < high
    points = pd.DataFrame({"t": 5, "mmol": [0, 0], "mg": [0, 18 * 0.1]})
    assert (table("eval", "m.json", saved(points), "--what", "z")["z"] > 2.5).tolist() == [False, True]


def test_a_retest_keeps_its_noise_and_the_covariates_of_the_last_visit(model):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        who = np.repeat(np.arange(150), 6)
        rows = pd.DataFrame({"id": who, "day": np.tile(np.arange(6), 150) * 90 + rng.integers(20, size=900)})
        rows["y"] = rng.normal(7 + 0.6 * rng.normal(size=150)[who], 0.3)
        run("fit", saved(rows), "--time", "day", "--subject", "id", "--out", "m.json")
        history = saved(pd.DataFrame({"id": 1, "day": [10, 100, 190], "y": [7.2, 6.8, 7.1]}))
        limits = table("quantile", "m.json", "--history", history, "--at", 191, "--p", "0.025,0.975")["quantile"]
        assert limits[1] - limits[0] == pytest.approx(1.35, abs=0.3)
    history = saved(pd.DataFrame({"id": 1, "age": [8, 9], "sex": ["F", "M"], "m0": [1, np.nan], "m1": 0}))
    asked = ["quantile", model, "--history", history, "--at", 10, "--p", 0.5]
    assert table(*asked, "--values", "m0")["quantile"][0] == table(*asked)["quantile"][0]


def test_a_value_does_not_differ_only_because_of_who_is_measured():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": rng.integers(5, size=2000), "arm": ["x", "y"] * 1000})
    shared = rng.normal(size=2000)
    rows["a"] = shared + (rows["arm"] == "y")
    rows["b"] = (0.8 * shared + 0.6 * rng.normal(size=2000)) * np.where(rows["a"] > 0.5, 1, np.nan)
    notes = run("test", saved(rows), "--group", "arm", "--independent", "--permutations", 199).stderr
    assert "no p-value for 'b'" in notes
    assert "differ in 'a', with" in notes
    rows["b"] = (rows["a"] + rng.normal(size=2000)).mask(rng.random(2000) < np.where(rows["arm"] == "x", 0.1, 0.12))
    assert "differ in 'a', 'b'" in run("test", saved(rows), "--group", "arm", "--independent").stderr
