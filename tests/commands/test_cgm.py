import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, run, table

EXPECTED = pd.read_csv(DATA / "cgm" / "expected.csv").dropna(subset="readings")


@pytest.mark.parametrize("known", EXPECTED.to_dict("records"), ids=EXPECTED["file"])
def test_each_layout_reads_rightly(known):
    rows = table("cgm", "read", DATA / "cgm" / known["file"])
    assert list(rows) == ["id", "time", "gl"]
    found = (rows["id"].nunique(), len(rows), rows["time"].min(), rows["time"].max())
    assert found == (known["subjects"], known["readings"], known["first_time"], known["last_time"])
    assert rows["gl"].mean() == pytest.approx(known["mean_mg_dl"], abs=1e-3)


def test_calibrations_stay_out_under_other_headings():
    path = DATA / "cgm" / "clarity_g7_mgdl.csv"
    renamed = {"Timestamp (YYYY-MM-DDThh:mm:ss)": "timestamp", "Glucose Value (mg/dL)": "glucose"}
    pd.read_csv(path, dtype=str).rename(columns=renamed).to_csv("renamed.csv", index=False)
    assert table("cgm", "read", "renamed.csv").equals(table("cgm", "read", path))


@pytest.mark.parametrize(("file", "title_rows"), [("clarity_g7_mgdl.csv", 0), ("libreview_us_12h.csv", 1)])
def test_stacked_exports_keep_their_subjects_apart(file, title_rows):
    export = pd.read_csv(DATA / "cgm" / file, dtype=str, skiprows=title_rows)
    pd.concat({"a": export, "b": export}, names=["id"]).droplevel(1).to_csv("stacked.csv")
    each = len(table("cgm", "read", DATA / "cgm" / file))
    assert table("cgm", "read", "stacked.csv")["id"].value_counts().to_dict() == {"a": each, "b": each}


def test_row_numbers_of_a_desktop_libre_export_are_no_subjects():
    Path("libre.txt").write_text(
        "ID\tTime\tRecord Type\tHistoric Glucose (mg/dL)\n7\t2025/03/14 08:00\t0\t99\n8\t2025/03/14 08:15\t0\t104\n"
    )
    assert list(table("cgm", "read", "libre.txt")["id"]) == ["file-1", "file-1"]


def test_ambiguous_dates_need_the_flag():
    path = DATA / "cgm" / "libreview_ambiguous_date.csv"
    assert "--date-order" in run("cgm", "read", path, status=2).stderr
    assert table("cgm", "read", path, "--date-order", "mdy")["time"][0].startswith("2025-03-04")


def test_names_and_birth_dates_reach_no_output():
    shutil.copy(DATA / "cgm" / "clarity_german.csv", "Clarity_Export_Subject_A_1990-01-01.csv")
    done = run("cgm", "metrics", ".")
    assert "Subject" not in done.stdout + done.stderr
    assert "1990-01-01" not in done.stdout + done.stderr


def test_a_release_is_read_among_its_other_tables():
    Path("DataTables").mkdir()
    shutil.copy(DATA / "cgm" / "jaeb_jdrf.csv", "DataTables/tblADataRTCGM_Blind_Baseline.csv")
    Path("DataTables/tblADataMeter.csv").write_text(
        "PtID,DeviceDtTm,Glucose\n901,2000-07-29 08:00,99\n901,2000-07-29 18:00,90\n"
    )
    Path("DataTables/tblASurvey.csv").write_text("PtID,Visit,Value\n901,Baseline,3\n")
    Path("protocol.pdf").write_bytes(b"%PDF\0\1\2\3 and more")
    assert len(table("cgm", "read", ".")) == 60


@pytest.mark.slow
def test_the_study_recovers_a_known_effect():
    run("cgm", "simulate", "--subjects", 24, "--weeks", 6, "--ratio", 0.8, "--out", "cohort")
    run("cgm", "study", "cohort", "--out", "out")
    assert list(pd.read_csv("out/components.csv"))[:4] == ["analysis", "component", "mean_glucose", "var_glucose"]
    weights = pd.read_csv("out/weights.csv")
    assert list(weights) == ["analysis", "id", "arm", "window", "w1", "w2", "w3"]
    assert np.allclose(weights[["w1", "w2", "w3"]].sum(axis=1), 1)

    effects = pd.read_csv("out/effects.csv").query("analysis == 'univariate'").set_index(["contrast", "measure"])
    assert (
        effects["lower"]["change in metrics", "log_mean"]
        < np.log(0.8)
        < effects["upper"]["change in metrics", "log_mean"]
    )
    assert effects["lower"]["change", "w1"] > 0
    assert effects["p_joint"]["change", "w1"] < 0.01
    used = pd.read_csv("out/accounting.csv").query("stage == 'univariate' and what == 'used'")["rows"].item()
    assert used == pd.read_csv("out/window_metrics.csv").query("analysis == 'univariate'")["readings"].sum()

    run("cgm", "study", "cohort", "--out", "again", "--components", "out/components.csv", "--tables-only")
    assert np.allclose(pd.read_csv("again/weights.csv")["w1"], weights["w1"])
    assert "SYNTHETIC" in Path("out/report.html").read_text()
