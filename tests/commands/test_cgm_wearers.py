"""Who wore which sensor, for how long, and what each service's specification says of its records."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import run, table


def wear(start="2025-03-01", steps=288, every="5min", level=120, seed=0):
    times = pd.date_range(start, periods=steps, freq=every)
    return pd.DataFrame({"time": times, "gl": level + np.random.default_rng(seed).integers(-5, 6, steps)})


def save(rows, name="rows.csv"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".json":
        path.write_text(json.dumps([row.dropna().to_dict() for _, row in rows.iterrows()]))
    else:
        {".csv": rows.to_csv, ".xlsx": rows.to_excel, ".parquet": rows.to_parquet}[path.suffix](path, index=False)
    return name


def test_each_minute_counts_once_whatever_the_sensors():
    high = wear("2025-03-02", 96, "15min", 220)
    beside = wear("2025-03-01 00:00:17", 1440, "1min")
    for rows in ([wear(), high], [wear(steps=1440, every="1min"), high], [wear(), beside, high]):
        found = table("cgm", "metrics", save(pd.concat(rows)), "--columns", "id=none").iloc[0]
        assert (found["in_70_180"], found["mean"]) == pytest.approx((50, 170), abs=1)
    in_turns = pd.concat([wear(), wear("2025-03-01 00:02", 96, "15min")])
    assert table("cgm", "metrics", save(in_turns))["coverage"][0] == pytest.approx(100, abs=0.5)
    days = [wear(), wear("2025-03-02", 96, "15min", 220), wear("2025-03-03", 96, "15min", 220)]
    run("cgm", "agp", save(pd.concat(days)), "--out", "profile")
    assert (pd.read_csv("profile/agp.csv")["p50"] > 200).all()


def test_one_sensors_readings_weigh_alike_in_spite_of_gaps_and_jitter():
    rng = np.random.default_rng(1)
    rows = wear(steps=2000).assign(gl=rng.integers(50, 300, 2000)).sample(frac=0.8, random_state=1)
    rows["time"] += pd.to_timedelta(rng.integers(-9, 10, len(rows)), "s")
    found = table("cgm", "metrics", save(rows)).iloc[0]
    assert (found["mean"], found["sd"]) == pytest.approx((rows["gl"].mean(), rows["gl"].std()), rel=1e-12)


def test_exports_are_one_wearers_only_if_they_share_readings():
    whole = wear(steps=900)
    for name, rows in {"a": whole[:300], "b": whole[600:], "c": whole[250:650], "d": wear(seed=1)}.items():
        save(rows, f"exports/{name}.csv")
    assert list(table("cgm", "metrics", "exports")["readings"]) == [900, 288]


@pytest.mark.parametrize(
    ("folders", "people"), [(("visit 1", "visit 2"), 1), (("site A", "site B"), 2), (("x", "y"), None)]
)
def test_one_code_in_two_folders(folders, people):
    for folder, start in zip(folders, ("2025-03-01", "2025-06-01"), strict=True):
        save(wear(start), f"trial/{folder}/P01.csv")
    if people:
        assert len(table("cgm", "metrics", "trial")) == people
    else:
        assert "--folders" in run("cgm", "metrics", "trial", status=2).stderr
    assert [len(table("cgm", "metrics", "trial", "--folders", kind)) for kind in ("visits", "sites")] == [1, 2]


def test_series_under_an_unknown_heading_are_not_merged():
    in_turn = pd.concat([wear().assign(wer="Ann"), wear("2025-04-01").assign(wer="Bob")])
    assert "--columns id=" in run("cgm", "read", save(in_turn), status=2).stderr
    assert len(table("cgm", "metrics", save(in_turn.rename(columns={"wer": "phase"})))) == 1
    assert (
        "second site" in run("cgm", "read", save(in_turn.rename(columns={"wer": "site"}).assign(id=1)), status=2).stderr
    )


@pytest.mark.parametrize(
    "names", [("Ann Sample", "Bob Sample"), ("Annika", "Bertram"), ("Sample_Ann_01", "Sample_Bob_02")]
)
def test_names_match_the_roster_and_reach_no_output(names):
    save(pd.concat(wear(steps=1200, seed=k).assign(patient=name) for k, name in enumerate(names)))
    save(pd.DataFrame({"patient": [*names, "Cyril"], "arm": ["a", "b", "a"], "start": "2025-03-01"}), "roster.csv")
    said = run("cgm", "study", "rows.csv", "--roster", "roster.csv", "--out", "out", "--tables-only").stderr
    said += "".join(path.read_text() for path in Path("out").glob("*.*"))
    assert not any(name in said for name in [*names, "Cyril"])
    assert pd.read_csv("out/metrics.csv")[["id", "arm"]].to_numpy().tolist() == [["person-1", "a"], ["person-2", "b"]]
    assert list(table("cgm", "metrics", "rows.csv", "--columns", "id=patient")["id"]) == list(names)


CONTAINERS = pytest.mark.parametrize("name", ["rows.csv", "rows.json", "rows.xlsx", "rows.parquet"])


@CONTAINERS
def test_nightscout(name):
    rows = wear(steps=20)
    utc = rows["time"] - pd.Timedelta("2h")
    entries = pd.DataFrame({"type": "sgv", "sgv": rows["gl"], "date": (utc - pd.Timestamp(0)) // pd.Timedelta("1ms")})
    entries = entries.assign(
        dateString=rows["time"].dt.strftime("%Y-%m-%dT%H:%M:%S+0200"),
        utcOffset=0,
        device="xDrip-DexcomG6",
        isValid=rows.index != 3,
    )
    entries.loc[[5, 6], "sgv"] = 38
    entries.loc[6, "device"] = "Juggluco"
    entries.loc[7, "type"] = None
    found = table("cgm", "read", save(entries, name))
    assert list(pd.to_datetime(found["time"])) == list(rows["time"].drop([3, 5]))


@CONTAINERS
def test_tidepool_mends_a_clock_that_was_set_wrong(name):
    rows = wear(steps=20)
    wrong = pd.to_timedelta((rows.index < 10) * -365, "D")
    records = pd.DataFrame(
        {"type": "cbg", "value": rows["gl"], "units": "mg/dL", "deviceId": "D", "timezoneOffset": 60}
    )
    records["time"] = (rows["time"] - pd.Timedelta("1h")).dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    records["deviceTime"] = (rows["time"] + wrong).dt.strftime("%Y-%m-%dT%H:%M:%S")
    records["conversionOffset"] = wrong // pd.Timedelta("1ms")
    assert list(pd.to_datetime(table("cgm", "read", save(records, name))["time"])) == list(rows["time"])


@CONTAINERS
def test_sdtm_has_its_original_results_and_no_partial_times(name):
    rows = wear(steps=20)
    tests = pd.DataFrame(
        {"USUBJID": "S-1", "LBTESTCD": "GLUCPE", "LBORRES": rows["gl"].astype(str), "LBORRESU": "mg/dL"}
    )
    tests = tests.assign(
        LBSTRESN=(rows["gl"] / 18).round(1), LBSTRESU="mmol/L", LBDTC=rows["time"].dt.strftime("%Y-%m-%dT%H:%M")
    )
    tests.loc[:3, "LBDTC"] = ["2025-03-01", "2025-03", "2025-03-01T08", "2025-03-01T-:15"]
    assert list(table("cgm", "read", save(tests, name))["gl"]) == list(rows["gl"][4:])
