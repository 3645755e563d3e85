import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, run, table


@pytest.fixture
def rows():
    """Group 10 is 3 higher than 2 from time 2 on, and only group None has rows at zero."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        [(t, s, ["2", "10", "None"][s % 3]) for s in range(60) for t in range(5)], columns=["t", "id", "arm"]
    )
    frame["x"] = rng.gamma(8, 0.4, len(frame)) + 3 * ((frame["arm"] == "10") & (frame["t"] >= 2))
    frame.loc[(frame["arm"] == "None") & (rng.uniform(size=len(frame)) < 0.4), "x"] = 0
    frame.to_csv("rows.csv", index=False)
    return frame


def labelled(*words):
    return pd.read_csv(io.StringIO(run(*words).stdout), dtype={"arm": str}, keep_default_na=False, na_values=[""])


@pytest.mark.parametrize("method", ["auto", "node", "mmdfit", "moving", "smooth", "kde", "gamlss", "maf"])
def test_every_method_follows_the_groups(rows, method):
    run("fit", "rows.csv", "--method", method, "--group", "arm", "--support", "0,inf", "--out", "m.json")
    medians = labelled("quantile", "m.json", "--at", 4, "--p", 0.5)
    assert list(medians["arm"]) == ["2", "10", "None"]
    assert medians["quantile"][1] - medians["quantile"][0] == pytest.approx(3, abs=1)
    one = table("quantile", "m.json", "--at", 4, "--p", 0.5, "--group", 10)
    assert (list(one), one["quantile"][0]) == (["t", "p", "quantile"], medians["quantile"][1])
    Path("zero.csv").write_text("arm,t,x\nNone,2,0\n2,2,0\n")
    assert list(table("eval", "m.json", "zero.csv", "--what", "cdf")["cdf"]) == pytest.approx([0.4, 0], abs=0.15)


def test_queries_name_what_is_wrong_with_a_group(rows):
    run("fit", "rows.csv", "--method", "kde", "--group", "arm", "--out", "m.json")
    rows.drop(columns="arm").to_csv("bare.csv", index=False)
    assert "--group" in run("eval", "m.json", "bare.csv", status=2).stderr
    assert len(table("eval", "m.json", "bare.csv", "--group", "2")) == len(rows)
    assert "'None'" in run("sample", "m.json", "--at", 1, "--group", "nine", status=2).stderr
    assert "group '2'" in run("sample", "m.json", "--at", 9, status=2).stderr
    assert "--group" in run("diagnose", "m.json", "bare.csv", "--out", "checks", status=2).stderr
    moments = table("diagnose", "m.json", "rows.csv", "--out", "checks").set_index("stretch")
    own = table("diagnose", "m.json", "rows.csv", "--group", "2", "--out", "own").set_index("stretch")
    assert moments.loc["all", "rows"] == len(rows)
    assert moments.loc["group 2"].tolist() == pytest.approx(own.loc["all"].tolist())


def test_groups_share_components_and_subjects_get_curves(rows):
    run("fit", "rows.csv", "--group", "arm", "--subject", "id", "--set", "components=3", "--out", "m.json")
    assert (labelled("components", "m.json", "--at", 0).groupby("component")["mean"].nunique() == 1).all()
    weights = labelled("weights", "m.json", "--at", "4,5", "--all-subjects")
    assert list(weights) == ["id", "arm", "t", "w1", "w2", "w3"]
    assert weights[weights["t"] == 5]["w1"].isna().all()
    means = weights.dropna().groupby("arm")[["w1", "w2", "w3"]].mean()
    assert np.allclose(means.sum(axis=1), 1)
    assert means["w3"]["10"] > means["w3"]["2"] + 0.3
    assert len(table("weights", "m.json", "--at", 1, "--subject", "7,8")) == 2
    run("plot", "m.json", "rows.csv", "--out", "m.png")
    assert Path("m.png").stat().st_size > 20000


@pytest.mark.slow
def test_bands_and_comparisons_follow_the_groups(rows):
    flags = ["--group", "arm", "--subject", "id"]
    bands = labelled("bands", "rows.csv", *flags, "--set", "components=3", "--at", 4, "--replicates", 19).set_index(
        ["arm", "component"]
    )
    assert bands["lower"]["10", 3] > bands["upper"]["2", 3]
    words = ["compare", "rows.csv", "--values", "x", "--methods", "gamlss,mmdfit", "--subject", "id"]
    grouped = table(*words, "--support", "0,inf", "--group", "arm", "--out", "grouped").set_index("method")
    pooled = table(*words, "--support", "0,inf", "--out", "pooled").set_index("method")
    # Without the support, one group's point mass at zero makes all components too narrow for the others.
    assert (
        table(*words, "--group", "arm", "--out", "unbounded").set_index("method")["worst_log_density"]["mmdfit"] > -30
    )
    assert (grouped["rows"] == len(rows)).all()
    assert (grouped["log_density"] > pooled["log_density"][grouped.index] + 0.1).all()
    assert len(pd.read_csv("grouped/by_group.csv")) == 6


def test_the_test_says_which_groups_differ_and_from_when(rows):
    rows.assign(t=pd.Timestamp("2025-03-01") + pd.to_timedelta(rows["t"], "D")).to_csv("rows.csv", index=False)
    found = table("test", "rows.csv", "--group", "arm", "--subject", "id", "--out", "out")
    assert list(found) == ["scope", "t", "statistic", "p", "p_adjusted"]
    assert (found["scope"][0], found["p"][0]) == ("overall", 0.0005)
    assert (found["p_adjusted"] >= found["p"]).all()
    pair = pd.read_csv("out/pairs.csv").iloc[0]
    assert (pair["first_time"][:10], pair["last_time"][:10]) == ("2025-03-03", "2025-03-05")
    assert "differ (p &lt; 0.001)" in Path("out/report.html").read_text()


def test_subjects_in_both_groups_are_compared_with_themselves():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame([(t, s, g) for s in range(15) for t in range(3) for g in (0, 1)], columns=["t", "id", "side"])
    frame.assign(x=3 * rng.normal(size=15)[frame["id"]] + frame["side"] + rng.normal(size=90) / 3).to_csv(
        "rows.csv", index=False
    )
    done = run("test", "rows.csv", "--group", "side", "--subject", "id")
    assert "within each" in done.stderr
    assert float(done.stdout.splitlines()[1].split(",")[3]) < 0.01


def test_one_mistyped_group_is_named_and_makes_no_crossover(rows):
    rows.assign(arm=rows["arm"].mask(rows.index == 7, "1O")).to_csv("rows.csv", index=False)
    assert "subject '1'" in run("test", "rows.csv", "--group", "arm", "--subject", "id", status=2).stderr
    assert "warning: group '1O'" in run("test", "rows.csv", "--group", "arm", "--values", "x", "--independent").stderr


def test_a_model_of_format_4_keeps_its_subjects():
    found = table("weights", DATA / "v4" / "groups.json", "--at", 1, "--all-subjects")
    pd.testing.assert_frame_equal(found, pd.read_csv(DATA / "v4" / "subjects.csv"))
