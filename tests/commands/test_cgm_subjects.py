"""Each subject's own curve, change and next week, and the shapes of days."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, real_data, run, table

QUICK = ["--permutations", 199, "--tables-only"]


def write_cohort(subjects, weeks, glucose, controls_weeks=None):
    """`glucose` gives a week's readings from their hours, whether it is treated, and a generator."""
    rng = np.random.default_rng(1)
    hours = np.arange(7 * 96) / 4
    rows = []
    for s in range(subjects):
        level = np.exp(0.1 * rng.normal())
        for week in range(-1, weeks) if s % 2 or not controls_weeks else controls_weeks:
            time = pd.Timestamp("2025-03-17") + pd.to_timedelta(168 * week + hours, "h")
            values = level * glucose(hours, s % 2 and week >= 0, rng)
            rows.append(pd.DataFrame({"id": f"s{s}", "time": time, "gl": values.round().clip(40, 400)}))
    Path("cohort").mkdir()
    pd.concat(rows).to_csv("cohort/readings.csv", index=False)
    arms = ["control", "treated"] * (subjects // 2)
    roster = pd.DataFrame({"id": [f"s{s}" for s in range(subjects)], "arm": arms, "start": "2025-03-17"})
    roster.to_csv("cohort/roster.csv", index=False)


def lowered(hours, treated, rng):
    """Weeks differ by more than their days explain."""
    noise = 0.05 * rng.normal() + 0.05 * np.repeat(rng.normal(size=7), 96) + 0.25 * rng.normal(size=len(hours))
    return (160 - 35 * treated) * np.exp(noise)


def test_controls_who_are_seldom_seen_do_not_borrow_the_effect():
    write_cohort(80, 8, lowered, controls_weeks=[-1, 3, 7])
    run("cgm", "study", "cohort", *QUICK, "--out", "out")
    last = pd.read_csv("out/arm_curves.csv").query("analysis == 'univariate' and component == 1 and window == 8")
    medians = last.set_index("arm")["z50"]
    assert medians["treated"] > 0.2 and abs(medians["control"]) < 0.05

    keys, weights = ["analysis", "id"], ["w1", "w2", "w3"]
    curves, windows = (pd.read_csv(f"out/{name}.csv").groupby(keys)[weights] for name in ("curves", "weights"))
    assert np.allclose(curves.first(), windows.first(), atol=0.02)
    assert np.allclose(curves.last(), windows.last(), atol=0.02)

    changes = pd.read_csv("out/responders.csv")
    assert list(changes) == ["analysis", "id", "arm", "measure", "change", "lower", "upper"]
    controls = changes.query("arm == 'control'")
    assert (controls["lower"] * controls["upper"] <= 0).groupby(controls["analysis"]).mean().min() >= 0.9
    assert (changes.query("arm == 'treated' and measure == 'mean'")["upper"] < 0).mean() > 0.75


def test_one_later_window_still_allows_for_the_noise_of_a_week():
    write_cohort(120, 1, lowered)
    run("cgm", "study", "cohort", *QUICK, "--out", "out")
    controls = pd.read_csv("out/responders.csv").query("arm == 'control' and measure == 'mean'")
    assert (controls["lower"] * controls["upper"] <= 0).mean() >= 0.9


def test_a_curve_invents_nothing_in_a_gap():
    write_cohort(20, 18, lowered, controls_weeks=[-1, 15, 16])
    run("cgm", "study", "cohort", *QUICK, "--out", "out")
    curves, windows = (
        pd.read_csv(f"out/{name}.csv").query("arm == 'control'").groupby(["analysis", "id"])[["w1", "w2", "w3"]]
        for name in ("curves", "weights")
    )
    assert (curves.max() - windows.max()).max().max() < 0.05
    curve_days, window_days = (
        pd.read_csv(f"out/{name}.csv").groupby(["analysis", "id"])["day"].agg(["min", "max"])
        for name in ("curves", "window_metrics")
    )
    assert curve_days.equals(window_days)  # The controls leave a week early, and no curve runs past its subject's data.


def test_subjects_of_a_fit_borrow_only_from_their_own_group():
    rng = np.random.default_rng(1)
    visits = [(s, t) for s in range(60) for t in (range(11) if s % 2 else (0, 5, 10)) for _ in range(40)]
    rows = pd.DataFrame(visits, columns=["subject", "t"]).assign(arm=lambda rows: np.where(rows.subject % 2, "b", "a"))
    high = rng.random(len(rows)) < 0.2 + 0.03 * rows["t"] * (rows["arm"] == "b")
    rows.assign(x=6 * high + rng.normal(size=len(rows))).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--subject", "subject", "--group", "arm", "--set", "components=2", "--out", "model.json")
    ends = table("weights", "model.json", "--at", "0,10", "--subject", ",".join(map(str, range(60))))
    change = ends.groupby("subject")["w2"].agg(lambda own: own.iloc[1] - own.iloc[0])
    assert list(change.groupby(change.index % 2).mean()) == pytest.approx([0, 0.3], abs=0.05)


@pytest.mark.parametrize("shift", [0, 3])
def test_only_the_daily_analysis_sees_a_peak_that_moves(shift):
    def glucose(hours, treated, rng):
        peaks = 14 + np.repeat(rng.normal(size=7), 96)
        week = 150 + 35 * np.cos(2 * np.pi * (hours - peaks) / 24) + 20 * rng.normal(size=len(hours))
        return np.roll(week, 4 * shift * treated)

    write_cohort(20, 3, glucose)
    run("cgm", "study", "cohort", *QUICK, "--out", "out")
    p = pd.read_csv("out/effects.csv").groupby(["analysis", "contrast"])["p_joint"].first()
    assert p["univariate", "change"] > 0.05
    assert (p["daily", "change"] <= 0.05) == (p["daily", "change in shape"] <= 0.05) == (shift > 0)


def test_a_trial_without_whole_days_has_the_other_analyses():
    write_cohort(4, 2, lowered)
    readings = pd.read_csv("cohort/readings.csv", parse_dates=["time"])
    readings[readings["time"].dt.hour >= 8].to_csv("cohort/readings.csv", index=False)
    assert "there is no daily analysis" in run("cgm", "study", "cohort", "--out", "out").stderr
    assert set(pd.read_csv("out/weights.csv")["analysis"]) == {"univariate", "bivariate"}


def test_a_forecast_covers_its_level_and_sees_no_later_week():
    write_cohort(30, 9, lambda hours, _, rng: lowered(hours, False, rng))
    rows = table("cgm", "forecast", "cohort", "--level", 0.8, "--show", "s0", "--out", "out")
    assert list(rows) == ["id", "window", "radius", "distance", "in_70_180", "lower", "upper"]
    own = rows[rows["id"] == "s0"]
    assert list(own["window"]) == list(range(2, 11)) and list(own["distance"].isna()) == [False] * 8 + [True]
    assert Path("out/figures/forecast.png").exists()

    readings = pd.read_csv("cohort/readings.csv", parse_dates=["time"])
    readings["window"] = (readings["time"] - pd.Timestamp("2025-03-17")).dt.days // 7 + 1
    seen = (100 * readings["gl"].between(70, 180)).groupby([readings["id"], readings["window"]]).mean()
    past = rows.merge(seen.reset_index())
    assert (past["distance"] <= past["radius"]).mean() == pytest.approx(0.8, abs=0.03)
    assert past["gl"].between(past["lower"], past["upper"]).mean() == pytest.approx(0.8, abs=0.03)

    readings.loc[(readings["id"] == "s0") & (readings["window"] >= 6), "gl"] += 50
    readings.drop(columns="window").to_csv("cohort/readings.csv", index=False)
    again = table("cgm", "forecast", "cohort", "--level", 0.8).query("id == 's0'")
    assert again.head(5).drop(columns="distance").equals(own.head(5).drop(columns="distance"))
    assert again["distance"].iloc[4] > 30


def test_a_saved_forecast_is_drawn_again():
    run("report", DATA / "v1" / "forecast", "--out", "out")
    assert len(pd.read_csv("out/tables/next.csv")) == 4


def test_one_person_cannot_calibrate_their_own_forecast():
    write_cohort(2, 12, lowered)
    assert "other people" in run("cgm", "forecast", "cohort", "--subjects", "s0", status=2).stderr


def test_forecasts_of_real_people():
    past = table("cgm", "forecast", real_data("cohorts/brist1d.csv.gz")).dropna()
    held = past["distance"] <= past["radius"]
    assert len(past) == 483 and held.mean() >= 0.9 and past["radius"].mean() <= 23
    assert held.groupby(past["id"]).agg(["mean", "size"]).query("size >= 10")["mean"].min() >= 0.75
