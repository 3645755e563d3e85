"""Files that a reader could take for something else. Their values are invented."""

import gzip
import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, run, table

MISREAD = DATA / "misread"
EXPECTED = pd.read_csv(MISREAD / "cgm" / "expected.csv")


def cohort(people=3, steps=60, seed=0, stagger=0):
    rng = np.random.default_rng(seed)
    times = pd.date_range("2025-03-17 22:00", periods=steps, freq="5min")
    return pd.concat(
        pd.DataFrame(
            {
                "id": f"P{person + 1:02}",
                "time": times + pd.Timedelta(seconds=stagger * person),
                "gl": np.clip(110 + 30 * person + rng.integers(-4, 5, steps).cumsum(), 41, 399),
            }
        )
        for person in range(people)
    ).reset_index(drop=True)


def read(rows, *flags, name="rows.csv", status=0):
    rows.to_csv(name, index=False)
    done = run("cgm", "read", name, *flags, status=status)
    return (pd.read_csv(io.StringIO(done.stdout), parse_dates=["time"]) if status == 0 else None), done.stderr


def assert_same(found, rows):
    pd.testing.assert_frame_equal(found, rows.reset_index(drop=True), check_dtype=False, atol=1e-3)


@pytest.mark.parametrize("known", EXPECTED.to_dict("records"), ids=EXPECTED["file"])
def test_each_file_gives_its_right_value(known):
    rows = table("cgm", "read", MISREAD / "cgm" / known["file"])
    found = (rows["id"].nunique(), len(rows), rows["time"].min())
    assert found == (known["subjects"], known["readings"], known["first_time"])
    assert rows["gl"].mean() == pytest.approx(known["mean_mg_dl"], abs=1e-3)


def disguise(rows, rng):
    """Writes a cohort as one of the many files that could hold it, and returns the path."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    rows = rows.copy()
    if kinds := pick(None, ("Event Type", "EGV", "Calibration"), ("type", "cbg", "smbg"), ("origin", "CGM", "Meter")):
        others = rows.sample(9, random_state=rng).assign(time=lambda x: x["time"] + pd.Timedelta("130s"), gl=333)
        rows = pd.concat([rows.assign(**{kinds[0]: kinds[1]}), others.assign(**{kinds[0]: kinds[2]})])
    if pick(True, False):
        rows = pd.concat([rows, rows.assign(time=rows["time"] + pd.Timedelta("9s"))])  # A second uploader.
    rows = pick(rows, rows.sort_values("time"), rows.sample(frac=1, random_state=rng))
    container = pick("csv", "csv", "gz", "zip", "xlsx")
    utc = rows["time"] - pd.Timedelta("2h")
    stamps = pick(
        {"time": rows["time"]},
        {"time": rows["time"].dt.strftime("%d.%m.%Y %H:%M:%S")},
        {"time": rows["time"].dt.strftime("%Y-%m-%dT%H:%M:%S+02:00")},
        {"time": utc.dt.strftime("%Y-%m-%dT%H:%M:%SZ"), "Timezone Offset": 120},
        {"time": (utc - pd.Timestamp(0)) // pd.Timedelta(pick("1s", "1ms")), "UTC Offset": "+02:00"},
    )
    rows = rows.assign(**stamps)
    if pick(True, False):
        rows["Record ID"] = [f"r{i}" for i in range(len(rows))]
    unit = pick("mg/dL", "mmol/L")
    rows["gl"] = rows["gl"] / (18.016 if unit == "mmol/L" else 1)
    glucose = pick("gl", f"Glucose Value ({unit})", f"Sensor Glucose [{unit}]", f"Value ({unit})")
    names = {
        "id": pick("id", "USUBJID", "who", "Proband", "Case Code"),
        "time": pick("Time", "Timestamp"),
        "gl": glucose,
    }
    rewrite = pick(
        str, str.upper, lambda name: re.sub(r"\W", ".", name), lambda name: re.sub(r"\W+", "_", name).lower()
    )
    rows = rows[rng.permutation(rows.columns)].rename(columns=names).rename(columns=rewrite)

    path = Path(f"export.{container}")
    text = rows.to_csv(index=False, **pick({}, {"sep": ";", "decimal": ","}, {"sep": "\t"}))
    if container == "xlsx":
        rows.to_excel(path, index=False, startrow=pick(0, 3))
    elif container == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/readme.txt", "Exported for the study.")
            archive.writestr("export/all.csv", text)
    else:
        path.write_bytes(
            gzip.compress(text.encode()) if container == "gz" else text.encode(pick("utf-8-sig", "utf-16"))
        )
    return path


@pytest.mark.parametrize("seed", range(60))
def test_a_cohort_reads_back_from_any_disguise(seed):
    rows = cohort(seed=seed, stagger=[0, 37, 100][seed % 3])
    path = disguise(rows, np.random.default_rng(seed))
    assert_same(pd.read_csv(io.StringIO(run("cgm", "read", path).stdout), parse_dates=["time"]), rows)


def test_unclear_subjects_stop_and_name_the_flag():
    rows = cohort()
    assert "--columns id=" in read(rows.drop(columns="id"), status=2)[1]
    found, notes = read(rows.drop(columns="id"), "--columns", "id=none")
    assert "readings conflict with another value" in notes
    assert found["id"].nunique() == 1

    in_turn = rows.assign(time=rows["time"] + pd.to_timedelta(rows.index // 60 * 7, "D"))
    assert "follow one another" in read(in_turn.rename(columns={"id": "who"}), status=2)[1]
    assert_same(read(in_turn.rename(columns={"id": "who"}), "--columns", "id=who")[0], in_turn)


def test_columns_that_are_no_subjects_leave_one_person():
    rows = cohort(people=1, steps=600).drop(columns="id")
    extras = {
        "minute": rows["time"].dt.minute,
        "day": rows["time"].dt.date,
        "odd": rows.index % 2,
        "trend": np.sign(rows["gl"].diff().fillna(0)),
        "Serial Number": "SN" + (rows.index // 300).astype(str),
        "arm": np.where(rows.index < 300, "BGM", "CGM"),
    }
    assert_same(read(rows.assign(**extras))[0].drop(columns="id"), rows)


def test_names_that_tell_people_apart_are_not_shown():
    rows = cohort().replace({"P01": "Sample One", "P02": "Sample Two", "P03": "Sample Three"})
    found, notes = read(rows.rename(columns={"id": "Full name"}))
    assert set(found["id"]) == {"person-1", "person-2", "person-3"}
    assert "Sample" not in notes


def test_value_is_glucose_only_on_evidence():
    rows = cohort(people=1)
    assert "--columns glucose=Value" in read(rows.rename(columns={"gl": "Value"}), status=2)[1]
    assert_same(read(rows.rename(columns={"gl": "Value"}), "--columns", "glucose=Value")[0], rows)
    long = pd.concat([rows.assign(unit="mg/dL"), rows.assign(unit="bpm", gl=60)]).rename(columns={"gl": "Value"})
    assert_same(read(long)[0], rows)


def test_kinds_without_a_known_word_go_by_their_interval():
    rows = cohort(people=1)
    spots = rows[::20].assign(gl=300, time=lambda x: x["time"] + pd.Timedelta("1min"))
    assert_same(read(pd.concat([rows.assign(type="a"), spots.assign(type="b")]))[0], rows)
    both = pd.concat([rows.assign(type="a"), rows.assign(type="b", gl=60)])
    assert "--columns reading=" in read(both, status=2)[1]
    assert_same(read(both, "--columns", "reading=a")[0], rows)


def test_any_table_can_be_named_and_a_refusal_says_what_was_found():
    rows = cohort()
    foreign = rows.set_axis(["wer", "wann", "Zucker"], axis=1)
    assert "--columns id=" in read(foreign, status=2)[1]
    assert_same(read(foreign, "--columns", "id=wer,time=wann,glucose=zucker")[0], rows)
    Path("bare.csv").write_text(rows.to_csv(index=False, header=False))
    assert len(table("cgm", "read", "bare.csv", "--columns", "id=1,time=2,glucose=3")) == len(rows)
    message = read(rows.assign(type="Calibration"), status=2)[1]
    assert "180 rows in the layout 'table'" in message
    assert "dropped 180 rows: not a sensor reading" in message


def test_cdisc_laboratory_data_keeps_its_glucose():
    rows = cohort()
    tests = pd.concat([rows.assign(LBTESTCD="GLUC", LBSTRESU="mg/dL"), rows[::9].assign(LBTESTCD="CHOL", gl=201)])
    assert_same(read(tests.rename(columns={"id": "USUBJID", "time": "LBDTC", "gl": "LBSTRESN"}))[0], rows)


def test_the_autumn_hour_follows_its_first_run_and_survives_overlapping_files():
    path = MISREAD / "cgm" / "dst_autumn_offsets.csv"
    Path("again.csv").write_bytes(path.read_bytes())
    assert list(table("cgm", "read", path, "again.csv")["time"]) == list(pd.read_csv(path)["time"].str[:19])


def test_a_missing_offset_is_its_neighbours_and_a_wrong_one_stops():
    rows = cohort(people=1)
    utc = rows.assign(time=(rows["time"] + pd.Timedelta("5h")).dt.strftime("%Y-%m-%dT%H:%M:%SZ"), utcOffset="-300")
    utc.loc[[0, 7], "utcOffset"] = ""
    assert_same(read(utc)[0], rows)
    utc.loc[3, "utcOffset"] = "five"
    assert "line 5, column 4" in read(utc, status=2)[1]


def test_a_sensor_that_samples_each_minute_loses_no_repeated_value():
    rows = pd.DataFrame({"id": "P01", "time": pd.date_range("2025-03-17", periods=90, freq="59s"), "gl": 100})
    assert_same(read(rows.drop(index=[40, 41, 42, 43]))[0], rows.drop(index=[40, 41, 42, 43]))


def test_mmol_readings_are_classed_by_mmol_limits_also_after_conversion():
    Path("converted.csv").write_text(run("cgm", "read", MISREAD / "mmol_edges.csv").stdout)
    right = {"below_54": 10, "below_70": 30, "in_70_180": 40, "in_70_140": 20, "above_180": 30, "above_250": 10}
    for path in (MISREAD / "mmol_edges.csv", "converted.csv"):
        assert table("cgm", "metrics", path)[list(right)].iloc[0].to_dict() == right


def test_swedish_clarity_and_dexcoms_json():
    Path("sv.csv").write_text(
        "Index;Tidsstämpel (ÅÅÅÅ-MM-DDThh:mm:ss);Händelsetyp;Glukosvärde (mmol/l)\n"
        "1;2025-03-17T22:00:00;EGV;Lågt\n2;2025-03-17T22:05:00;EGV;5,0\n3;2025-03-17T22:10:00;EGV;Högt\n"
    )
    assert list(table("cgm", "read", "sv.csv")["gl"]) == [40, 90.08, 400]
    records = [{"displayTime": f"2025-03-17T22:0{i}:00", "value": 100 + i, "unit": "mg/dL"} for i in (0, 5)]
    Path("api.json").write_text(json.dumps({"recordType": "egv", "records": records}, indent=1))
    assert list(table("cgm", "read", "api.json")["gl"]) == [100, 105]


def test_a_glooko_archive_is_one_person_in_several_parts():
    lines = (MISREAD / "cgm" / "glooko_folder" / "cgm_data_1.csv").read_text().splitlines(keepends=True)
    with zipfile.ZipFile("P07.zip", "w") as archive:
        archive.write(MISREAD / "cgm" / "glooko_folder" / "bg_data_1.csv", "bg_data_1.csv")
        archive.writestr("cgm_data_1.csv", "".join(lines[:20]))
        archive.writestr("cgm_data_2.csv", "".join(lines[:2] + lines[20:]))
        archive.writestr("__MACOSX/._cgm_data_1.csv", b"\0\5")
    assert table("cgm", "read", "P07.zip")["id"].value_counts().to_dict() == {"P07": 48}


def study(roster):
    readings = MISREAD / "rosters" / "readings.csv"
    done = run("cgm", "study", readings, "--roster", roster, "--out", "out", "--tables-only", "--min-hours", 24)
    return pd.read_csv("out/window_metrics.csv").query("analysis == 'univariate'"), done.stderr


@pytest.mark.parametrize(
    ("name", "second_arm"),
    [("id_case", "treatment"), ("arm_case", "control"), ("arm_heading", "treatment"), ("serial_dates", "treatment")],
)
def test_rosters_give_both_subjects_their_arm_and_start(name, second_arm):
    windows, _ = study(MISREAD / "rosters" / f"{name}.csv")
    assert windows[["id", "arm", "window"]].to_numpy().tolist() == [["P1", "control", 1], ["P2", second_arm, 1]]


def test_every_subject_left_out_is_named_and_a_roster_may_be_a_workbook():
    roster = {"id": ["P 1", "P9"], "regimen": ["a", "b"], "start": pd.to_datetime(["2025-03-10"] * 2)}
    pd.DataFrame(roster).to_excel("list.xlsx", index=False)
    windows, notes = study("list.xlsx")
    assert windows[["id", "arm"]].to_numpy().tolist() == [["P1", "a"]]
    assert "without an arm or a start in the roster: P2" in notes
    assert "of the roster without readings: P9" in notes
