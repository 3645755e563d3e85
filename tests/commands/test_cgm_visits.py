"""Prespecified visits, and the tables that say which subjects and weeks a figure covers."""

import io
import subprocess

import numpy as np
import pandas as pd
import pytest
from support import run, table

VISITS = {"early": (0, 13), "middle": (14, 27), "late": (28, 41)}


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    run("cgm", "simulate", "--subjects", 24, "--weeks", 6, "--ratio", 0.85, "--out", folder / "cohort")
    for leaver in (1, 2, 5, 8):
        path = folder / f"cohort/synthetic-{leaver}.csv"
        path.write_text("".join(path.read_text().splitlines(True)[: 5000 + 600 * leaver]))
    flags = [f"--visit={name}={first},{last}" for name, (first, last) in VISITS.items()]
    run("cgm", "study", folder / "cohort", *flags, "--permutations", 99, "--out", folder / "out")
    return folder


def test_a_visit_holds_the_readings_of_its_days(trial):
    start = pd.read_csv(trial / "cohort/roster.csv", index_col="id", parse_dates=["start"])["start"]["synthetic-3"]
    readings = pd.read_csv(trial / "cohort/synthetic-3.csv", parse_dates=["time"])
    own = readings[(readings["time"] - start).dt.days.between(*VISITS["middle"])]
    found = pd.read_csv(trial / "out/endpoints.csv").query("id == 'synthetic-3' and period == 'middle'")
    assert found["mean"].item() == pytest.approx(own["gl"].mean())


@pytest.mark.tools
def test_the_mixed_model_is_nlmes(trial):
    script = f"""
        rows <- read.csv("{trial}/out/endpoints.csv")
        visits <- c("early", "middle", "late")
        before <- rows[rows$period == "baseline", ]
        rows <- rows[rows$period %in% visits & !is.na(rows$mean), ]
        rows$baseline <- before$mean[match(rows$id, before$id)]
        rows$visit <- factor(rows$period, visits)
        rows$treated <- as.numeric(rows$arm == "treatment")
        fit <- nlme::gls(mean ~ 0 + visit + visit:baseline + visit:treated, rows,
          nlme::corSymm(form = ~ as.integer(visit) | id), nlme::varIdent(form = ~ 1 | visit))
        write.csv(tail(summary(fit)$tTable, 3))
    """
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    expected = pd.read_csv(io.StringIO(done.stdout))
    found = pd.read_csv(trial / "out/visits.csv").query("endpoint == 'mean'")
    assert found["subjects"].nunique() > 1
    assert found["estimate"].tolist() == pytest.approx(expected["Value"].tolist(), abs=0.01)
    student = (found["upper"] - found["estimate"]).to_numpy() / expected["Std.Error"].to_numpy()
    assert student == pytest.approx(2.1, abs=0.04)  # With 16 to 21 degrees of freedom.


def test_the_headline_is_the_last_visit(trial):
    last = pd.read_csv(trial / "out/visits.csv").query("visit == 'late'").iloc[0]
    headline = pd.read_csv(trial / "out/adjusted.csv").iloc[0]
    assert headline[["endpoint", "estimate", "subjects"]].equals(last[["endpoint", "estimate", "subjects"]])
    assert "late" in (trial / "out/report.html").read_text()


@pytest.mark.parametrize(("visit", "cause"), [("a=9,3", "a=9,3"), ("late", "its first and last day")])
def test_a_bad_visit_is_refused(trial, visit, cause):
    assert cause in run("cgm", "study", trial / "cohort", "--visit", visit, "--out", "out", status=2).stderr


def test_a_visit_must_be_over_by_the_end(trial):
    study = ["cgm", "study", trial / "cohort", "--end", 28, "--permutations", 19, "--tables-only", "--out", "out"]
    assert "by day 27" in run(*study, "--visit", "a=21,28", status=2).stderr
    run(*study, "--visit", "a=21,27")


@pytest.mark.parametrize(("high_minutes", "episodes"), [(80, 0), (100, 1)])
def test_extended_hyperglycaemia_needs_90_minutes_in_120(high_minutes, episodes):
    glucose = np.full(288, 120)
    glucose[100:130] = 200
    glucose[100:110] = glucose[112 : 102 + high_minutes // 5] = 280
    times = pd.date_range("2025-03-17", periods=288, freq="5min")
    pd.DataFrame({"id": "a", "time": times, "gl": glucose}).to_csv("day.csv", index=False)
    assert (
        table("cgm", "episodes", "day.csv").query("kind == 'hyper' and level == 'extended'")["episodes"].item()
        == episodes
    )
