"""A clean table is read whole, in its right roles, or else refused with a flag. No rule may fire on one."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import run, table

FIT = ["fit", "rows.csv", "--method", "smooth", "--out", "m.json"]
SCHEDULES = [
    [0, 1, 2, 4, 8, 24, 96],
    [0, 7, 14, 77],
    [1, 2, 3, 88],
    [-9, 0, 3, 6],
    [0, 1, 2, 98],
    [94, 95, 96, 97, 98, 99],
    [1997, 1998, 1999],
]
LABELS = [
    ["Min", "Max"],
    ["Total", "North", "South"],
    ["N", "S"],
    ["mean", "median"],
    ["none", "low", "high"],
    ["AA", "Aa", "aa"],
    ["Standard", "New"],
    ["Sum", "Count"],
    ["+", "-"],
]


def random_table(rng):
    def pick(choices):
        return choices[rng.integers(len(choices))]

    times, labels = pick(SCHEDULES), pick(LABELS)
    rows = pd.DataFrame([(t, label) for label in labels for t in times for _ in range(6)], columns=["when", "kind"])
    level, spread, digits = pick([(97, 2, 0), (20, 5, 1), (900, 60, 0), (0, 6, 0), (99, 0.5, 1), (0.5, 0.1, 3)])
    rows["value"] = rng.normal(level, spread, len(rows)).round(digits).astype(float if digits else int)
    if pick([True, False]):
        rows[pick(["sex", "clinic", "id"])] = rng.integers(1, 3, len(rows))
    rows = pick([rows, rows.sort_values("when"), rows.sample(frac=1, random_state=rng)])
    names = {
        "when": pick(["t", "hour", "age", "Week", "days since dose"]),
        "value": pick(["y", "weight", "hr", "reaction time"]),
    }
    return rows[rng.permutation(rows.columns)].rename(columns=names), names


@pytest.mark.parametrize("seed", range(80))
def test_a_random_table_is_read_whole(seed):
    rows, names = random_table(np.random.default_rng(seed))
    rows.to_csv("rows.csv", index=False)
    may_be_code = (rows[names["when"]] == -9).any()
    if may_be_code:
        assert "--missing" in run(*FIT, "--group", "kind", status=2).stderr
    said = run(*FIT, "--group", "kind", *["--missing", "none"] * int(may_be_code)).stderr
    assert f"read {len(rows)} rows of {names['value']} over {names['when']}, in {rows['kind'].nunique()} group" in said
    echoed = pd.read_csv(io.StringIO(run("eval", "m.json", "rows.csv").stdout), keep_default_na=False)
    assert echoed[list(names.values())].equals(rows[list(names.values())].reset_index(drop=True))


def growth(n=120):
    rng = np.random.default_rng(1)
    age = rng.uniform(1, 9, n).round(2)
    return pd.DataFrame({"age": age, "height": (75 + 6 * age + rng.normal(0, 3, n)).round(1)})


def fitted(rows, *flags, status=0):
    rows.to_csv("rows.csv", index=False)
    return run(*FIT, *flags, status=status).stderr


def test_a_likely_code_stops_until_it_is_named_or_denied():
    rows = growth()
    rows.loc[::8, "height"] = -99
    assert "--missing height=-99" in fitted(rows, status=2)
    assert "read 120 rows" in fitted(rows, "--missing", "none")
    assert "read 105 rows" in fitted(rows, "--missing=-99")
    assert "--missing" in run("diagnose", "m.json", "rows.csv", "--out", "checks", status=2).stderr
    rows.loc[[1, 2], "age"] = 99
    assert "--missing age=99" in fitted(rows, "--missing", "height=-99", status=2)
    assert "read 103 rows" in fitted(rows, "--missing", "height=-99,age=99")
    assert "did you mean 'height'" in fitted(rows, "--missing", "heigth=-99", status=2)


@pytest.mark.parametrize(
    ("headings", "read"),
    [
        ("height,gestational age", "height over gestational age"),
        ("x,y", "y over x"),
        ("week,hours", "hours over week"),
        ("dose,reaction_time", None),
        ("age,time", None),
        ("t,age,height", None),
        ("height,visit,age", None),
        ("age,T3,T4", "T3, T4 over age"),
        ("hour,T,P", "T, P over hour"),
        ("height,agemos", "height over agemos"),
        ("t,x1,x2", "x1, x2 over t"),
        ("t,hr,sbp", "hr, sbp over t"),
    ],
)
def test_a_role_is_certain_or_asked_for(headings, read):
    names = headings.split(",")
    said = fitted(
        pd.DataFrame(np.random.default_rng(1).uniform(1, 9, (60, len(names))), columns=names), status=0 if read else 2
    )
    assert (read or "--time") in said


def test_a_few_whole_numbers_beside_a_value_may_be_codes():
    rows = growth().assign(ward=np.arange(120) % 3 + 1)
    assert "--values" in fitted(rows, status=2)
    assert "rows of ward over age" in fitted(rows.drop(columns="height"))
    assert "rows of height over age" in fitted(rows.rename(columns={"ward": "clinic"}))


def test_a_time_in_two_columns_loses_neither():
    times = pd.date_range("2025-03-01", periods=120, freq="h")
    rows = pd.DataFrame({"time": times.strftime("%H:%M"), "temp": growth()["height"], "date": times.date})
    assert "joined the dates" in fitted(rows)
    assert table("eval", "m.json", "rows.csv")["date"].iloc[-1] == "2025-03-05T23:00:00"
    assert "'hour' could be a value, or a time" in fitted(rows[["date", "temp"]].assign(hour=times.hour), status=2)
    assert "read 'since' in days" in fitted(rows[["temp"]].assign(since=times - times[0] + pd.Timedelta("1s")))


def test_minus_one_may_be_a_code_among_heights_but_not_among_changes():
    rows = growth()
    rows.loc[:3, "height"] = -1
    assert "--missing" in fitted(rows, status=2)
    assert "read 120 rows" in fitted(rows.assign(height=np.arange(120) % 9 - 1))


def test_points_need_the_models_own_columns():
    fitted(growth())
    for renamed, flag in (({"height": "head"}, "--values"), ({"age": "months"}, "--time")):
        growth().rename(columns=renamed).to_csv("points.csv", index=False)
        assert flag in run("eval", "m.json", "points.csv", status=2).stderr
        assert len(table("eval", "m.json", "points.csv", flag, *renamed.values())) == 120
    growth().to_csv("points.csv", index=False, header=False)
    assert len(table("eval", "m.json", "points.csv")) == 120


def test_levels_in_several_spellings_are_one():
    rows = growth().assign(ward=["Süd A", "SÜD  a", "süd a", "Süd A", "North", "north"] * 20)
    assert "ward (2 levels)" in fitted(rows, "--covariates", "ward")
    assert table("eval", "m.json", "rows.csv", "--what", "z")["z"].count() == 120
    assert "in 2 group(s)" in fitted(rows, "--group", "ward")
    assert list(table("quantile", "m.json", "--at", 5, "--p", 0.5)["ward"]) == ["North", "Süd A"]


def test_subtotals_are_left_out_but_not_a_dog_called_max():
    rows = growth(60).assign(name=np.repeat(["Rex", "Bello", "Max"], 20))[["name", "age", "height"]]
    assert "read 60 rows" in fitted(rows)
    means = [
        pd.concat([own, own.mean(numeric_only=True).to_frame().T.assign(name="Mean")])
        for _, own in rows.groupby("name")
    ]
    assert "read 60 rows" in fitted(pd.concat(means))
    assert "read 60 rows" in fitted(pd.concat([rows, rows.describe().reset_index(names="name")]))


def test_a_text_that_ends_within_a_row_is_refused():
    Path("rows.csv").write_text(growth().to_csv(index=False).rsplit(",", 1)[0])
    assert "cut off" in run(*FIT, status=2).stderr


def test_times_are_on_the_datas_clock_also_where_that_changes():
    times = pd.date_range("2025-03-27", "2025-04-02", freq="20min", tz="Europe/Berlin")
    hours = (times - times[0]).total_seconds() / 3600
    fitted(pd.DataFrame({"time": times, "x": hours + np.random.default_rng(1).normal(0, 0.2, len(times))}))
    asked = ["2025-03-28T12:00:00", "2025-04-01T12:00:00", "2025-04-01T10:00:00Z"]
    found = table("quantile", "m.json", "--at", ",".join(asked), "--p", 0.5)
    assert list(found["time"]) == [*asked[:2], asked[1]]
    assert list(found["quantile"]) == pytest.approx([36, 131, 131], abs=0.1)

    fitted(pd.DataFrame({"time": times.tz_localize(None), "x": np.sin(hours)}))
    assert "time zone" in run("quantile", "m.json", "--at", "2025-04-01T12:00+02:00", "--p", 0.5, status=2).stderr
