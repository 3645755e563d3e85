"""People's glucose readings, and their cortical thicknesses."""

import re
from pathlib import PurePosixPath

import pandas as pd

from .rows import FOLDS, Recipe, Rng
from .sources import GLUCOSE_ML, PCN_DEMO


def brist1d(_: Rng) -> pd.DataFrame:
    paths = GLUCOSE_ML.files_in("3_Glucose-ML-collection/Bris-T1D_Open/Bris-T1D_Open-extracted-glucose-files")
    people = (pd.read_csv(GLUCOSE_ML.file(path)).assign(id=PurePosixPath(path).stem) for path in paths)
    return pd.concat(people).rename(columns={"timestamp": "time", "glucose_value_mg_dl": "gl"})[["id", "time", "gl"]]


def cortex(rng: Rng) -> pd.DataFrame:
    rows = pd.read_csv(PCN_DEMO.file("data/fcon1000.csv"))
    regions = rows.filter(regex=r"^[lr]h_(?!Mean).*_thickness$")
    regions = regions.rename(columns=lambda name: re.sub(r"\W", "_", name.removesuffix("_thickness")))
    folds = pd.DataFrame({"fold": rng.permutation(len(rows)) % FOLDS})
    return pd.concat([rows[["age", "sex", "site"]], regions, folds], axis=1)


RECIPES: dict[str, Recipe] = {"brist1d": brist1d, "cortex": cortex}
