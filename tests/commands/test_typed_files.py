"""Workbooks and the files of statistical packages, whose columns keep the types that they declare."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from support import DATA, run, table

NOISE = np.random.default_rng(1).normal(0, 0.1, 60)
WRITERS = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}


def fitted(path, *flags, status=0):
    return run("fit", path, "--method", "gamlss", "--out", "m.json", *flags, status=status).stderr


def as_read(path, *flags):
    fitted(path, *flags)
    return table("eval", "m.json", path)


@pytest.mark.parametrize(
    ("kind", "written", "number", "expected"),
    [
        ("dta", "%td", 23436, "2024-03-01T00:00:00"),
        ("dta", "%tdDD/NN/CCYY", 23436, "2024-03-01T00:00:00"),
        ("dta", "%tw", 64 * 52 + 2, "2024-01-15T00:00:00"),
        ("dta", "%tq", 64 * 4 + 1, "2024-04-01T00:00:00"),
        ("dta", "%th", 64 * 2 + 1, "2024-07-01T00:00:00"),
        ("dta", "%tcHH:MM", 23436 * 86400e3, "2024-03-01T00:00:00"),
        ("dta", "%tC", 23436 * 86400e3 + 27e3, "2024-03-01T00:00:00"),
        ("dta", "%ty", 2024, 2024),
        ("sav", "MOYR8", (141428 + 19783) * 86400, "2024-03-01T00:00:00"),
        ("sav", "DTIME11", 50 * 3600, 50),
        ("xpt", "MONYY7.", 23436, "2024-03-01T00:00:00"),
        ("xpt", "E8601DT19.", 23436 * 86400, "2024-03-01T00:00:00"),
        ("xpt", "TIME8.", 50 * 3600, 50),
    ],
)
def test_a_format_says_what_a_time_counts(kind, written, number, expected):
    steps = np.arange(60.0) // 6 * (1e6 if number > 1e6 else 1)
    WRITERS[kind](pd.DataFrame({"y": NOISE, "t": number + steps}), f"rows.{kind}", variable_format={"t": written})
    assert as_read(f"rows.{kind}")["t"][0] == expected


def test_labels_say_which_numbers_are_missing_or_may_be():
    rows = pd.DataFrame({"sex": [1.0, 2] * 30, "age": np.arange(60.0), "pain": np.arange(60.0) % 11})

    def fit_with(code, label, *flags, status=0):
        labels = {"sex": {1: "boy", 2: "girl"}, "pain": {0: "None", 10: "Worst", code: label}}
        pyreadstat.write_sav(
            rows.assign(pain=rows["pain"].mask(rows.index < 4, code)), "rows.sav", variable_value_labels=labels
        )
        return fitted("rows.sav", *flags, status=status)

    assert "read 60 rows of pain over age" in fit_with(5, "Moderate")
    assert "read 56 rows" in fit_with(11, "Refused")
    assert "14 ('Vet ej')" in fit_with(14, "Vet ej", status=2)
    assert "sex (2 levels)" in fit_with(14, "Vet ej", "--missing", 14, "--covariates", "sex")


def test_single_precision_meets_codes_and_bounds():
    rows = pd.DataFrame({"t": np.arange(60) / 10, "y": (0.7 + np.abs(NOISE).round(1))}).astype("float32")
    rows.loc[:4, "y"] = 999.9
    rows.to_stata("rows.dta", write_index=False)
    rows.to_parquet("rows.parquet")
    for path in ("rows.dta", "rows.parquet"):
        assert "read 55 rows" in fitted(path, "--missing", 999.9, "--support", "0.7,inf")


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020-01", periods=60, freq="M"),
        pd.date_range("2020-01-01", periods=60, tz="Asia/Tokyo", name="day"),
    ],
)
def test_a_pandas_index_is_a_column(index):
    pd.DataFrame({"y": NOISE}, index).to_parquet("rows.parquet")
    assert as_read("rows.parquet").iloc[0, 0] == "2020-01-01T00:00:00"


def test_a_sheets_numbers_owe_nothing_to_its_text():
    book = openpyxl.Workbook()
    book.active.append(["elapsed", "level"])
    for step, noise in enumerate(NOISE):
        book.active.append(
            [datetime.timedelta(minutes=10 * step), "<0,5" if step % 9 == 8 else round(1.001 + abs(noise), 3)]
        )
    book.save("rows.xlsx")
    assert "read 'elapsed' in hours" in fitted("rows.xlsx")
    assert table("quantile", "m.json", "--at", "5:00:00", "--p", 0.5)["quantile"][0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("name", ["growth.parquet", "growth.dta", "growth.sav", "growth.xpt", "portable.por"])
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_a_cut_off_file_is_refused_in_one_line(name, share):
    whole = (DATA / ("reading" if "por" in name else "ordinary/tables") / name).read_bytes()
    Path(name).write_bytes(whole[: int(share * len(whole)) | 1])
    error = fitted(name, status=2)
    assert name in error and len(error.splitlines()) == 1
