"""What a user of pandas expects, and covariates from data frames."""

import driftmix
import numpy as np
import pandas as pd
import pytest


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
