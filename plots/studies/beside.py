"""Puts published summaries beside a study's own."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..common.files import FolderTables, Provenance, Tables, read_provenance
from .scores import USUAL_TIMES


def joined(own: pd.DataFrame, published: pd.DataFrame, task: list[str]) -> pd.DataFrame:
    """Adds the published rows for the tasks that the study has too. A name that both use gets a mark."""
    if "times" in own:
        usual = own[own["times"].fillna(USUAL_TIMES) == USUAL_TIMES][[*task, "times"]].drop_duplicates()
        published = published if "times" in published else published.merge(usual)  # Format 1 had only those.
        task = [*task, "times"]
    rows = published.merge(own[task].drop_duplicates())
    rows["method"] = rows["method"].mask(rows["method"].isin(own["method"]), rows["method"] + " (published)")
    return pd.concat([own, rows], ignore_index=True) if len(rows) else own


def contents(provenance: Provenance) -> set[tuple[str, str]]:
    return {(data["name"], data["content"]) for data in provenance["study"].get("datasets", [])}


def add_published(tables: Tables, provenance: Provenance, folder: Path) -> tuple[Tables, Provenance]:
    """Real data counts only where the rows and the folds are the same."""
    published, origin = FolderTables(folder), read_provenance(folder)
    if {origin.get("format"), provenance.get("format")} != {"driftmix results"}:
        raise ValueError("--beside joins the results of two studies, and one of these folders holds something else")
    changed = {}
    for name in ("summary", "by_time"):
        if name in published and not tables[name].empty and not published[name].empty:
            changed[name] = joined(tables[name], published[name], ["scenario", "dim", "n"])
    if same := [name for name, _ in contents(provenance) & contents(origin)]:
        theirs = published["scores"]
        scores = joined(tables["scores"], theirs[theirs["dataset"].isin(same)], ["dataset"])
        changed["scores"] = scores.assign(behind_best_se=np.nan)  # Pairing needs both methods' rows.
    if all(len(table) == len(tables[name]) for name, table in changed.items()):
        raise ValueError(f"{folder} shares no cell or data set with this study")
    study = provenance["study"] | {"methods": provenance["study"]["methods"] + origin["study"]["methods"]}
    return {**tables, **changed}, provenance | {"study": study, "beside": origin["study"]["name"]}
