"""Files as spreadsheets, loggers, statistical packages and CGM services write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, run, table

TABLES, CGM = DATA / "ordinary" / "tables", DATA / "ordinary" / "cgm"


def cases(path):
    return [pytest.param(row, id=row.file) for row in pd.read_csv(path, keep_default_na=False).itertuples()]


@pytest.mark.parametrize("case", cases(TABLES / "expected.csv"))
def test_a_table_gives_the_fit_of_its_plain_copy(case):
    fit = ["fit", TABLES / case.file, *case.flags.split(), "--method", "gamlss", "--out", "model.json"]
    if case.file.startswith("code_"):
        assert f"--missing height={case.or_names}" in run(*fit, status=2).stderr
        fit += ["--missing", case.or_names]
    run(*fit)
    found = table("quantile", "model.json", "--at", case.at, "--p", case.p)
    assert found["quantile"].iloc[-1] == pytest.approx(case.quantile, abs=case.tolerance)


@pytest.mark.parametrize("case", cases(CGM / "expected.csv"))
def test_an_export_gives_its_readings(case):
    found = table("cgm", "read", CGM / case.file)
    assert (len(found), found["id"].nunique(), found["time"][0]) == (case.readings, case.subjects, case.first_time)
    assert found["gl"].mean() == pytest.approx(case.mean_mg_dl, abs=0.05)


def test_whole_values_that_were_stored_in_mmol_keep_their_side_of_a_limit():
    expected = pd.read_csv(CGM / "expected_metrics.csv", index_col="file")
    for name, shares in expected.iterrows():
        assert table("cgm", "metrics", CGM / name).loc[0, shares.index].tolist() == pytest.approx(list(shares), abs=0.1)


def growth(n=120):
    rng = np.random.default_rng(1)
    age = np.sort(rng.uniform(1, 9, n)).round(2)
    return pd.DataFrame({"age": age, "height": (75 + 6 * age + rng.normal(0, 3, n)).round(1)})


def test_any_label_survives_a_model_and_its_queries():
    labels = ["+/+", "-/-", "=A1", "NA", "# 1", "@home", "'quoted", "a,b"]
    rows = growth(40 * len(labels)).assign(kind=labels * 40)[["kind", "age", "height"]]
    rows.to_csv("rows.csv", index=False, quoting=2)
    run("fit", "rows.csv", "--group", "kind", "--method", "gamlss", "--out", "model.json")
    drawn = run("sample", "model.json", "--at", 5, "--n", 2).stdout
    assert not any(line.lstrip('"').startswith(tuple("+-=@")) for line in drawn.splitlines())
    Path("drawn.csv").write_text(drawn)
    assert table("eval", "model.json", "drawn.csv", "--what", "cdf")["cdf"].count() == 2 * len(labels)
    for label in labels:
        assert len(table("quantile", "model.json", "--at", 5, "--p", 0.5, f"--group={label}")) == 1


@pytest.mark.parametrize("spelling", ["{y}y {m}m", "P{y}Y{m}M", "{y} years {m} months"])
def test_ages_in_two_units_are_years(spelling):
    months = np.arange(13, 109)
    ages = [spelling.format(y=month // 12, m=month % 12) for month in months]
    pd.DataFrame({"x": months / 12 + np.sin(months) / 10, "age": ages}).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--method", "gamlss", "--out", "model.json")
    assert table("quantile", "model.json", "--at", 5, "--p", 0.5)["quantile"][0] == pytest.approx(5, abs=0.05)


def test_a_foot_may_name_a_statistic_twice():
    Path("rows.csv").write_text((TABLES / "summary_rows.csv").read_text() + "Total,406.9,25271.6\n")
    assert "read 50 rows" in run("fit", "rows.csv", "--method", "gamlss", "--out", "model.json").stderr
