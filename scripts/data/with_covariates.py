"""The sets of harness/benchmarks/covariates.py. Numbers are `c1` and so on, and categories `g1` and so on."""

from typing import Any

import numpy as np
import pandas as pd

from .rows import Recipe, Rng, jittered, sampled, table, within_reach
from .sources import COUNT, MLMREV, nhanes, r_package


def with_roles(
    rng: Rng, rows: pd.DataFrame, t: str, x: Any, numbers: str, categories: str, subject: str = "", site: str = ""
) -> pd.DataFrame:
    """`numbers` and `categories` list columns. Levels become L0, L1 and so on, so that none reads as a number."""
    columns = {f"c{k + 1}": rows[name] for k, name in enumerate(numbers.split())}
    labelled = {f"g{k + 1}": name for k, name in enumerate(categories.split())} | ({"site": site} if site else {})
    columns |= {role: "L" + rows[name].astype("category").cat.codes.astype(str) for role, name in labelled.items()}
    return within_reach(table(rng, rows[t], x, rows[subject] if subject else None, None, **columns))


def bikes(rng: Rng) -> pd.DataFrame:
    rows = sampled(rng, r_package("ISLR2", "Bikeshare"), 168, "day")
    rows = rows.assign(sky=rows["weathersit"].where(rows["weathersit"].isin(["clear", "cloudy/misty"]), "wet"))
    return with_roles(rng, rows, "hr", jittered(rng, rows["bikers"], 1), "temp hum day", "workingday sky", "day")


def carotene(rng: Rng) -> pd.DataFrame:
    rows = r_package("gamlss.data", "plasma").query("betaplasma > 0")
    return with_roles(rng, rows, "age", jittered(rng, rows["betaplasma"], 1), "bmi fiber", "sex smokstat vituse")


def houses(rng: Rng) -> pd.DataFrame:
    rows = r_package("modeldata", "transform(ames, grade = sign(as.integer(Overall_Cond) - 5))", "ames")
    x = jittered(rng, rows["Sale_Price"] / 1000, 1)
    sizes = "Gr_Liv_Area Lot_Area Total_Bsmt_SF"
    return with_roles(rng, rows, "Year_Built", x, sizes, "Bldg_Type grade", site="Neighborhood")


def maths(rng: Rng) -> pd.DataFrame:
    rows = sampled(rng, MLMREV.r_table("egsingle"), 955, "childid")
    rows = rows.assign(origin=rows["black"] + 2 * rows["hispanic"])
    x = jittered(rng, rows["math"], 0.1)
    return with_roles(rng, rows, "year", x, "lowinc grade", "female origin", "childid", "schoolid")


def pigs(rng: Rng) -> pd.DataFrame:
    rows = r_package("geepack", "dietox").query("Time > 1")
    return with_roles(rng, rows, "Time", jittered(rng, rows["Weight"], 0.1), "Start", "Cu Evit", "Pig", "Litter")


def wages(rng: Rng) -> pd.DataFrame:
    rows = sampled(rng, r_package("carData", "SLID").dropna(), 2000)
    x = np.exp(jittered(rng, np.log(rows["wages"]), 0.06))
    return with_roles(rng, rows, "age", x, "education", "sex language")


def counts(rng: Rng) -> pd.DataFrame:
    rows = COUNT.r_table("rwm1984")
    return with_roles(rng, rows, "age", rows["docvis"], "hhninc educ", "female outwork")


def survey(rng: Rng, x: str, number: str, youngest: int, oldest: int) -> pd.DataFrame:
    """Up to 4,000 complete rows, without the survey's weights."""
    names = {
        "AgeInYearsAtScreening": "age",
        x: "x",
        number: "c",
        "Gender": "sex",
        "RacehispanicOriginWNhAsian": "origin",
    }
    rows = nhanes()[list(names)].rename(columns=names).dropna()
    return sampled(rng, rows[rows["age"].between(youngest, oldest)], 4000)


def hdl(rng: Rng) -> pd.DataFrame:
    rows = survey(rng, "DirectHdlcholesterolMgdl", "BodyMassIndexKgm2", 6, 79)
    return with_roles(rng, rows, "age", jittered(rng, rows["x"], 1), "c", "sex origin")


def weight(rng: Rng) -> pd.DataFrame:
    rows = survey(rng, "WeightKg", "StandingHeightCm", 2, 19)
    return with_roles(rng, rows, "age", jittered(rng, rows["x"], 0.1), "c", "sex origin")


def censored(rng: Rng) -> pd.DataFrame:
    """The survey writes a value under its limit of 0.28 as 0.2."""
    rows = survey(rng, "BloodMercuryTotalUgl", "RatioOfFamilyIncomeToPoverty", 1, 79)
    x = jittered(rng, rows["x"] + 0.005, 0.01).map("{:.8g}".format).where(rows["x"] >= 0.28, "<0.28")
    return with_roles(rng, rows, "age", x, "c", "sex origin")


RECIPES: dict[str, Recipe] = {
    own.__name__: own for own in (bikes, carotene, houses, maths, pigs, wages, counts, hdl, weight, censored)
}
