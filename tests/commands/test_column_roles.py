"""Which columns of a table `fit` takes, and tables in workbooks and archives."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import DATA, run, table

TABLES = DATA / "misread" / "tables"


def fitted(source, *flags, status=0):
    if isinstance(source, pd.DataFrame):
        source.to_csv("rows.csv", index=False)
        source = "rows.csv"
    return run("fit", source, "--method", "kde", "--out", "m.json", *flags, status=status).stderr


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("date_column_last", "72 rows of weight over date"),
        ("id_age_height", "rows of height over age"),
        ("wide_visits", "360 rows of value over week"),
    ],
)
def test_the_right_columns_are_taken(name, read):
    assert read in fitted(TABLES / f"{name}.csv")


def test_eight_digits_are_a_date():
    run("fit", TABLES / "yyyymmdd.csv", "--method", "moving", "--out", "m.json")
    medians = table("quantile", "m.json", "--at", "2024-10-16,20241230", "--p", 0.5, "--extrapolate")["quantile"]
    assert list(medians) == pytest.approx([2.5, 15.1], abs=0.2)


def panel():
    rng = np.random.default_rng(1)
    chicks = np.repeat(np.arange(1, 13), 6)
    rows = {
        "weight": rng.integers(40, 300, 72),
        "Time": np.tile(np.arange(6), 12),
        "Chick": chicks,
        "Diet": chicks // 4,
    }
    return pd.DataFrame(rows)


def test_numbers_of_rows_and_subjects_are_neither_time_nor_value_unless_asked():
    rows = panel()
    assert "72 rows of weight over Time" in fitted(rows)
    assert "72 rows of weight over Time" in fitted(rows.sample(frac=1, random_state=1).assign(n=range(72)))
    assert "rows of weight over age" in fitted(rows.rename(columns={"Time": "age"})[["Chick", "age", "weight"]])
    assert "rows of weight, Chick over" in fitted(rows, "--values", "weight,Chick")
    numbered = pd.DataFrame({"k": range(1, 73), "dose": rows["Time"], "weight": rows["weight"]})
    assert "--time" in fitted(numbered, status=2)
    assert "'dose' could be a value, or the codes" in fitted(numbered, "--time", "k", status=2)
    assert "rows of dose, weight over day" in fitted(
        numbered.rename(columns={"k": "day"}).assign(dose=rows["Time"] / 2)
    )


def test_wide_tables_give_the_long_tables_model():
    rows = panel()
    fitted(rows)
    expected = table("quantile", "m.json", "--at", 2.5, "--p", 0.3)["quantile"]
    wide = rows.pivot(index="Chick", columns="Time", values="weight")
    for pattern in ("day{}", "Week {}", "weight.visit.{}"):
        fitted(wide.rename(columns=pattern.format).reset_index())
        assert table("quantile", "m.json", "--at", 2.5, "--p", 0.3)["quantile"].equals(expected)
    assert len(table("eval", "m.json", "rows.csv")) == 72

    for unclear in (wide.rename(columns="bp{}".format).rename_axis("id"), wide.rename(index="chick {}".format)):
        assert "--wide" in fitted(unclear.reset_index(), status=2)
        fitted("rows.csv", "--wide")
        assert table("quantile", "m.json", "--at", 2.5, "--p", 0.3)["quantile"].equals(expected)


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_a_workbook_gives_the_model_of_its_csv(epoch):
    rows = pd.read_csv(TABLES / "date_column_last.csv", parse_dates=["date"])
    rows["date"] += pd.Timedelta("7h 20min")
    fitted(rows)
    expected = Path("m.json").read_bytes()
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active["B2"] = 'Remarks, with a "quote'
    sheet = book.create_sheet("Weights")
    for row in [["Ward weights"], [], list(rows), *rows.to_numpy().tolist()]:
        sheet.append([None, *row])
    sheet["C5"].number_format = '0.0 "days"'
    book.save("book.xlsx")
    assert "read 'Weights'" in fitted("book.xlsx")
    assert Path("m.json").read_bytes() == expected

    book.copy_worksheet(sheet)["C9"] = "oops"
    book.save("book.xlsx")
    assert "--sheet" in fitted("book.xlsx", status=2)
    assert "line 9, column 3" in fitted("book.xlsx", "--sheet", "weights copy", status=2)
    assert "did you mean 'Weights'" in fitted("book.xlsx", "--sheet", "Weigths", status=2)


def test_archives_that_expand_too_far_or_are_damaged_are_refused():
    with zipfile.ZipFile("large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rows.csv", b"1,2\n" * 20_000_000)
    assert "over the limit of 64 MiB" in fitted("large.zip", status=2)
    with zipfile.ZipFile("one.zip", "w") as archive:
        archive.write(TABLES / "id_age_height.csv", "rows.csv")
    assert "height over age" in fitted("one.zip")
    whole = Path("one.zip").read_bytes()
    for damaged in (whole[:3000], whole.replace(b"5.57", b"5.58")):
        Path("one.zip").write_bytes(damaged)
        assert "damaged" in fitted("one.zip", status=2)
    Path("entities.xml").write_text(
        '<!DOCTYPE p [<!ENTITY a "aaaa">]><patient><glucose_level>&a;</glucose_level></patient>'
    )
    assert "declares entities" in run("cgm", "read", "entities.xml", status=2).stderr
