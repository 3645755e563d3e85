"""What a user of pandas expects, and covariates from data frames."""

import driftmix
import numpy as np
import pandas as pd
import pytest
from scipy import signal


@pytest.fixture
def rows():
    t = np.tile(np.arange(10.0), 30)
    return pd.DataFrame({"t": t, "x": 5 + t + np.random.default_rng(1).normal(size=300)})


def fit(data, **keywords):
    return driftmix.fit(data, method="smooth", time="t", values="x", **keywords)


def test_answers_keep_the_index_of_their_rows(rows):
    points = rows.iloc[[7, 3, 250]].assign(x=[12, np.nan, 5])
    joined = points.assign(cdf=fit(rows).evaluate(points, "cdf")["cdf"])
    assert joined["cdf"].tolist() == pytest.approx([0.5, np.nan, 0.5], abs=0.15, nan_ok=True)


def test_labels_are_never_missing_values_or_comments(rows):
    labels = ["NA", "# 1", "+/+"]
    data = rows.assign(arm=np.repeat(labels, 100))[["arm", "t", "x"]]
    assert sorted(fit(data, group="arm").quantile_frame(5, 0.5)["arm"]) == sorted(labels)


def test_single_precision_times_are_in_range(rows):
    data = rows.assign(t=np.float32(0.7 + rows["t"] / 3))
    assert np.isfinite(fit(data).logpdf(data["t"].to_numpy(), data["x"].to_numpy())).all()


def test_a_row_out_of_range_need_not_stop_the_rest(rows):
    answer = fit(rows).evaluate(pd.DataFrame({"t": [5, 11], "x": [10, 10]}), "cdf", outside="missing")
    assert answer["cdf"].isna().tolist() == [False, True]


@pytest.mark.parametrize("dtype", ["double[pyarrow]", "float[pyarrow]", "Float32", "float32"])
def test_any_kind_of_float_gives_the_same_model(rows, dtype):
    rows = rows.assign(t=0.7 + rows["t"] / 10).round(3)
    given = rows.astype(dtype)
    assert fit(given).logpdf(given["t"], given["x"]) == pytest.approx(fit(rows).logpdf(rows["t"], rows["x"]), abs=1e-12)


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2020-01", periods=10, freq="M"),
        pd.date_range("2020-03-24", periods=10, tz="Europe/Berlin"),
        pd.Index(pd.date_range("2020-03-24", periods=10).astype("timestamp[ns][pyarrow]")),
        pd.timedelta_range("20h", periods=10, freq="1h"),
    ],
)
def test_any_kind_of_time_serves_as_a_column_an_index_and_a_question(rows, times):
    data = rows.assign(t=times[rows["t"].astype(int)])
    for model in (fit(data), driftmix.fit(data.set_index("t"), method="smooth")):
        assert model.quantile(times[[0, 5, 9]], 0.5) == pytest.approx([5, 10, 14], abs=0.4)


def test_a_time_without_a_zone_is_on_the_datas_clock(rows):
    model = fit(rows.assign(t=pd.Timestamp("2025-03-01", tz="Asia/Tokyo") + pd.to_timedelta(rows["t"], "h")))
    for asked in ("2025-03-01T05:00", pd.Timestamp("2025-03-01 05:00"), "2025-02-28T20:00Z"):
        found = model.quantile_frame(asked, 0.5, level=0.95).iloc[0]
        assert found["t"] == pd.Timestamp("2025-03-01 05:00")
        assert 9.5 < found["lower"] < found["quantile"] < found["upper"] < 10.5


def test_files_keep_their_types_and_are_not_replaced(rows, tmp_path):
    rows.to_stata(tmp_path / "rows.dta", write_index=False)
    rows.to_parquet(tmp_path / "rows.parquet")
    for name in ("rows.dta", "rows.parquet"):
        model = fit(tmp_path / name)
        assert model.quantile(5, 0.5) == fit(rows).quantile(5, 0.5)
        with pytest.raises(driftmix.InputError, match="no model"):
            model.save(tmp_path / name)


def test_a_model_answers_for_given_covariates(rows):
    city = np.repeat(["Oslo", "Rome"], 150)
    model = fit(rows.assign(city=city, x=rows["x"] + 4 * (city == "Rome")), covariates=["city"])
    assert model.given(city="Rome").quantile_frame(5, 0.5)["quantile"].item() == pytest.approx(14, abs=0.3)
    points = pd.DataFrame({"t": 5, "x": 10, "city": ["Oslo", "Rome"]})
    assert model.evaluate(points, "z")["z"].tolist() == pytest.approx([0, -4], abs=0.6)


def test_contrasts_come_as_a_data_frame(rows):
    arm = np.repeat(["a", "b"], 150)
    data = rows.assign(arm=arm, x=rows["x"] + 2 * (arm == "b"))
    found = driftmix.contrast(data, group="arm", at=5, method="smooth")
    assert abs(found["difference"].item()) == pytest.approx(2, abs=0.4)


def test_a_series_is_found_and_can_be_denied():
    rng = np.random.default_rng(2)
    days = pd.DataFrame({"t": range(300), "x": signal.lfilter([1], [1, -0.8], rng.normal(size=300))})
    found, named, denied = (
        fit(days, **flags).quantile_frame(150, 0.9)["quantile"][0]
        for flags in ({}, {"series": True}, {"independent": True})
    )
    assert found == named != denied
