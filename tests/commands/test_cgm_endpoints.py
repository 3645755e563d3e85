import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import Rendered, real_data, run, table


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    run("cgm", "simulate", "--subjects", 30, "--weeks", 4, "--ratio", 0.8, "--out", folder / "cohort")
    roster = pd.read_csv(folder / "cohort/roster.csv")
    roster = roster.assign(site=roster.index % 3 + 1, age=(20 + roster.index**2 % 37).where(roster.index != 4))
    roster.to_csv(folder / "cohort/roster.csv", index=False)
    (folder / "cohort/synthetic-1.csv").write_text(
        "".join((folder / "cohort/synthetic-1.csv").read_text().splitlines(True)[:2500])
    )
    flags = ["--covariates", "site,age", "--strata", "site", "--output-units", "mmol/l", "--permutations", 199]
    assert "synthetic-5" in run("cgm", "study", folder / "cohort", *flags, "--out", folder / "out").stderr
    return folder


def test_episodes_are_iglus():
    found = table("cgm", "episodes", real_data("public/iglu-five-subjects.csv"))
    found = found.query("kind != 'hyper' or level != 'extended'").reset_index(drop=True)  # iglu has no such row.
    expected = pd.read_csv(real_data("public/iglu-five-subjects-episodes.csv"))
    assert found.iloc[:, :4].equals(expected.iloc[:, :4])
    assert np.allclose(found["per_day"], expected["per_day"], atol=1e-3)


def test_variability_is_iglus():
    """The figures are those of iglu 4.3.0."""
    found = table("cgm", "metrics", real_data("public/iglu-five-subjects.csv"))
    assert list(found["mage"]) == pytest.approx([72.424347, 118.073509, 115.777251, 70.858207, 142.289293])
    assert list(found["modd"]) == pytest.approx([27.808722, 44.056028, 48.192855, 24.853397, 59.386411])
    assert list(found["lbgi"]) == pytest.approx([0.43203629, 0.004641769, 0.14228362, 0.35620668, 0.19459022])
    assert list(found["hbgi"]) == pytest.approx([1.8072977, 16.1939019, 5.1081347, 1.8657342, 8.8956124])


def test_the_headline_is_over_all_weeks():
    run("cgm", "simulate", "--subjects", 24, "--weeks", 8, "--sparse-controls", "--out", "cohort")
    run("cgm", "study", "cohort", "--permutations", 19, "--out", "out")
    assert pd.read_csv("out/endpoints.csv")["windows"].max() == 8
    page = Path("out/report.html").read_text()
    assert page.index("in days 0–55") < page.index("In the windows that the arms share, the difference")


def test_other_outcomes_are_regressed_in_everyone_of_the_roster():
    run("cgm", "simulate", "--subjects", 12, "--weeks", 1, "--out", "cohort")
    Path("cohort/synthetic-1.csv").unlink()
    rng = np.random.default_rng(1)
    wide = pd.read_csv("cohort/roster.csv")[["id"]].assign(week0=rng.normal(8, 1, 12), week26=rng.normal(7, 1, 12))
    wide.to_csv("wide.csv", index=False)
    long = wide.melt("id", var_name="Visit", value_name="a1c")
    long.to_csv("long.csv", index=False)
    expected = np.linalg.lstsq(np.c_[np.ones(12), [1, 0] * 6, wide["week0"]], wide["week26"], rcond=None)[0][1]
    study = ["cgm", "study", "cohort", "--permutations", 19, "--tables-only", "--out", "out", "--outcomes"]
    for file in ("wide.csv", "long.csv"):
        run(*study, file, "--outcome", "a1c=week0,week26")
        found = pd.read_csv("out/outcomes.csv").iloc[0]
        assert list(found[["estimate", "subjects"]]) == pytest.approx([expected, 6])
    assert "week0, week26" in run(*study, "long.csv", "--outcome", "a1c=week0,week13", status=2).stderr
    pd.concat([long, long.head(1).assign(a1c=9)]).to_csv("long.csv", index=False)
    assert "two values" in run(*study, "long.csv", "--outcome", "a1c=week0,week26", status=2).stderr


def test_hours_units_wear_and_profiles_match_pandas(trial):
    path = trial / "cohort/synthetic-2.csv"
    readings = pd.read_csv(path, parse_dates=["time"])
    night = readings[readings["time"].dt.hour < 6]["gl"]
    found = table("cgm", "metrics", path, "--hours", "night", "--output-units", "mmol/l").iloc[0]
    assert (found["readings"], found["reliable"]) == (len(night), 1)
    assert [found["mean"], found["below_70"]] == pytest.approx([night.mean() / 18.016, 100 * (night < 70).mean()])
    assert found["coverage"] == pytest.approx(table("cgm", "metrics", path)["coverage"][0], abs=5)
    assert "reliable" in run("cgm", "metrics", trial / "cohort/synthetic-1.csv").stderr
    counts = [table("cgm", "episodes", path, "--hours", hours)["episodes"] for hours in ("all", "day", "night")]
    assert counts[0].sum() > 0 and counts[0].equals(counts[1] + counts[2])

    run("cgm", "agp", path, "--out", "agp")
    minutes = readings["time"].dt.hour * 60 + readings["time"].dt.minute
    midnight = readings[(minutes < 30) | (minutes >= 1410)]["gl"].quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    assert list(pd.read_csv("agp/agp.csv").iloc[0, 3:]) == pytest.approx(list(midnight))
    assert Path("agp/figures/agp.png").exists()


def test_each_interval_has_its_own_p(trial):
    effects = pd.read_csv(trial / "out/effects.csv")
    excludes_zero = effects["lower"] * effects["upper"] > 0
    assert excludes_zero.nunique() == 2
    assert excludes_zero.equals(effects["p_difference"] < 0.05)
    assert (
        pd.read_csv(trial / "out/curve_test.csv").query("contrast == 'change' and measure == 'all'")["p"].max() < 0.02
    )
    assert pd.read_csv(trial / "out/distribution_test.csv")["p"][0] < 0.05


def test_worse_missing_windows_move_the_effect_by_their_share(trial):
    rows = pd.read_csv(trial / "out/sensitivity.csv").set_index(["worse_in", "shift"])
    share = rows["missing"].iloc[0]
    assert share > 0.03
    assert rows["estimate"]["arm", 0] == pd.read_csv(trial / "out/adjusted.csv")["estimate"][0]
    assert rows["estimate"]["arm", 0] - rows["estimate"]["arm", 10] == pytest.approx(10 * share, rel=0.3)


def test_a_covariate_that_the_roster_lacks_is_named(trial):
    assert "'site'" in run("cgm", "study", trial / "cohort", "--covariates", "sit", "--out", "out", status=2).stderr


def test_a_site_in_two_spellings_is_one():
    run("cgm", "simulate", "--subjects", 12, "--weeks", 2, "--out", "few")
    roster = pd.read_csv("few/roster.csv").assign(site=["north", *["North", "South"] * 5, "South"])
    roster.to_csv("few/roster.csv", index=False)
    flags = ["--covariates", "site", "--strata", "site", "--permutations", 19, "--tables-only"]
    notes = run("cgm", "study", "few", *flags, "--out", "out").stderr
    assert notes.count("took 'north' for 'North'") == 2
    assert "site (2 categories)" in notes


@pytest.mark.tools
def test_adjusted_effects_are_those_of_lm_and_glm(trial):
    script = """rows <- read.csv(file("stdin"))
    periods <- split(rows, rows$period)
    both <- merge(periods$`follow-up`, periods$baseline, by = "id", suffixes = c("", "0"))
    linear <- lm(in_70_180 ~ arm + in_70_1800 + factor(roster_site) + roster_age, both)
    rate <- glm(hyper_1 ~ arm + log((hyper_10 + 0.5) / days0) + factor(roster_site) + roster_age, quasipoisson, both,
                offset = log(days), epsilon = 1e-13)
    cat(coef(linear)[2], confint(linear)[2, ], coef(summary(linear))[2, 4], "")
    cat(exp(coef(rate)[2]), coef(summary(rate))[2, 4])"""
    Path("check.R").write_text(script)
    printed = subprocess.check_output(
        ["Rscript", "check.R"], input=(trial / "out/endpoints.csv").read_text(), text=True
    )
    ours = pd.read_csv(trial / "out/adjusted.csv").query("population == 'all'").set_index("endpoint")
    found = [*ours.loc["in_70_180", ["estimate", "lower", "upper", "p"]], *ours.loc["hyper_1", ["estimate", "p"]]]
    assert found == pytest.approx(list(np.loadtxt(io.StringIO(printed))), rel=1e-4)


@pytest.mark.tools
def test_the_report_opens_with_its_conclusion_in_plain_words(trial):
    page = Rendered(trial / "out/report.html")
    assert "SYNTHETIC" in page.text
    assert page.text.index("spent more time in range (3.9–10.0 mmol/L)") < page.text.index("Effect (95% interval)")
    assert "in_70_180" not in page.text
    assert len(page.sources) == 13
