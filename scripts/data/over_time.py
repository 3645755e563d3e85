"""The sets of studies/real.toml and studies/dynamics.toml."""

from functools import partial

import numpy as np
import pandas as pd

from .rows import FOLDS, Recipe, Rng, jittered, sampled, table
from .sources import FLOWTIME, IGLU, RESIDUALS, SNAPMMD, r_package


def measured(package: str, name: str, t: str, x: str, resolution: float, subject: str | None, rng: Rng) -> pd.DataFrame:
    rows = r_package(package, name)
    return table(rng, rows[t], jittered(rng, rows[x], resolution), rows[subject] if subject else None)


def cd4(rng: Rng) -> pd.DataFrame:
    rows = r_package("gamlss.data", "CD4")
    return table(rng, rows["age"], jittered(rng, rows["cd4"] + 0.5, 1))


def lung(rng: Rng) -> pd.DataFrame:
    rows = r_package("gamlss.data", "lungFunction")
    return table(rng, rows["age"], rows["slf"].where(rows["slf"] < 1, rng.uniform(0.995, 1, len(rows))))


def wage(rng: Rng) -> pd.DataFrame:
    """Wages heap on round sums, so their noise is relative."""
    rows = sampled(rng, r_package("AER", "CPS1988"), 5000)
    return table(rng, rows["experience"], np.exp(jittered(rng, np.log(rows["wage"]), 0.12)))


def stocks(rng: Rng) -> pd.DataFrame:
    returns = 100 * np.diff(np.log(r_package("datasets", "EuStockMarkets")), axis=0)
    day = np.flatnonzero((returns != 0).all(axis=1))  # An exact zero is a holiday.
    return table(rng, day, returns[day], day // 10, day // 10 % FOLDS)


def hourly(rng: Rng) -> pd.DataFrame:
    rows = r_package("nycflights13", "transform(weather, seconds = as.numeric(time_hour))", "weather")
    rows = rows.query("origin == 'EWR'").dropna(subset="temp")
    day = (rows["seconds"] - pd.Timestamp("2013-01-01").timestamp()) / 86400
    return table(rng, day, jittered(rng, rows["temp"], 1), day // 3, (day // 3 + 3) % FOLDS)


def rain(rng: Rng) -> pd.DataFrame:
    rows = r_package("extRemes", "Fort").query("year >= 1980")
    return table(rng, rows["tobs"], jittered(rng, rows["Prec"] + 0.005, 0.01), rows["year"])


def maxtemp(rng: Rng) -> pd.DataFrame:
    x = r_package("hdrcde", "maxtemp", "data").iloc[:, 0]
    return table(rng, x.index % 365 + 1, jittered(rng, x, 0.1), x.index // 365)


def glucose(rng: Rng) -> pd.DataFrame:
    rows = IGLU.r_table("example_data_5_subject")
    time = pd.to_datetime(rows["time"], format="ISO8601")
    hour = (time - time.dt.normalize()) / pd.Timedelta(hours=1)
    return table(rng, hour, jittered(rng, rows["gl"], 1), rows["id"] + time.dt.strftime("%F"))


def weather(rng: Rng) -> pd.DataFrame:
    rows = r_package("mosaicData", "Weather")
    week = (pd.to_datetime(rows["date"]) - pd.Timestamp("2016-01-01")).dt.days // 7
    x = jittered(rng, rows[["high_temp", "low_temp", "avg_dewpt"]], 1)
    return table(rng, rows["month"], x, rows["city"] + week.astype(str))


def cyto(rng: Rng) -> pd.DataFrame:
    """The first 300 positive events of each treated well, in the first three channels of its FCS file."""
    wells = pd.read_csv(FLOWTIME.file("inst/extdata/tc_example.csv"))
    times, events = [], []
    for name in wells["name"]:
        content = FLOWTIME.file(f"inst/extdata/tc_example/{name}").getvalue()
        text_start, text_end, start, end = (int(content[place : place + 8]) for place in (10, 18, 26, 34))
        words = content[text_start + 1 : text_end].split(content[text_start : text_start + 1])
        keys = dict(zip(words[::2], words[1::2], strict=False))
        x = np.frombuffer(content[start : end + 1], ">f4").reshape(-1, int(keys[b"$PAR"]))[:, :3].astype(float)
        events.append(x[(x > 0).all(axis=1)][:300])
        times.append(int(keys[b"#CFLOWCAPTUREDDATE"]) / 60000)
    treated = np.flatnonzero(wells["treatment"] > 0)
    t = np.concatenate([np.full(len(events[k]), times[k] - times[treated[0]]) for k in treated])
    return table(rng, t, jittered(rng, np.concatenate([events[k] for k in treated]), 1))


def eb(rng: Rng) -> pd.DataFrame:
    t, x = (np.load(RESIDUALS.file(f"data/RNA_PCA_5/{name}.npy")) for name in ("sample_labels", "data"))
    return table(rng, t.ravel(), x)


def snapshots(stem: str, step: float, rng: Rng) -> pd.DataFrame:
    """The last snapshot is the forecast. The source scores no midpoint after the last training time."""
    *train, forecast = np.load(SNAPMMD.file(f"data/{stem}.npz"))["Xs"]
    between = np.load(SNAPMMD.file(f"data/{stem}_interp_val.npz"))["Xs"][: len(train) - 1]
    parts = [(float(i), x, "train") for i, x in enumerate(train)]
    parts += [(i + 0.5, x, "interp") for i, x in enumerate(between)] + [(len(train), forecast, "forecast")]
    rows = pd.concat(table(rng, np.full(len(x), i * step), x, role=[role] * len(x)) for i, x, role in parts)
    return rows.drop(columns=["fold", "subject"])


RECIPES: dict[str, Recipe] = {
    **{own.__name__: own for own in (cd4, lung, wage, stocks, hourly, rain, maxtemp, glucose, weather, cyto, eb)},
    "grip": partial(measured, "gamlss.data", "grip", "age", "grip", 1, None),
    "head": partial(measured, "gamlss.data", "dbhh", "age", "head", 0.1, None),
    "mcycle": partial(measured, "MASS", "mcycle", "times", "accel", 1.34, None),
    "chicks": partial(measured, "datasets", "ChickWeight", "Time", "weight", 1, "Chick"),
    "gdp": partial(measured, "gapminder", "gapminder", "year", "gdpPercap", 0, "country"),
    "lv": partial(snapshots, "classic/LV_data", 1),
    "repressilator": partial(snapshots, "classic/Repressilator_data", 1),
    "gom": partial(snapshots, "realdata/GoM_data", 0.8),
    "pbmc": partial(snapshots, "realdata/processed_pbmc_data_sub500_every_2_until20", 1),
}
