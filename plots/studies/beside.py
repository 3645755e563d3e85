"""Puts published summaries beside a study's own."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..common.files import FolderTables, Provenance, Tables, read_provenance


def joined(own: pd.DataFrame, published: pd.DataFrame, task: list[str]) -> pd.DataFrame:
    """Adds the published rows for the tasks that the study has too. A name that both use gets a mark."""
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
    if not tables["summary"].empty and not published["summary"].empty:
        changed["summary"] = joined(tables["summary"], published["summary"], ["scenario", "dim", "n"])
    if same := [name for name, _ in contents(provenance) & contents(origin)]:
        theirs = published["scores"]
        scores = joined(tables["scores"], theirs[theirs["dataset"].isin(same)], ["dataset"])
        changed["scores"] = scores.assign(behind_best_se=np.nan)  # Pairing needs both methods' rows.
    if all(len(table) == len(tables[name]) for name, table in changed.items()):
        raise ValueError(f"{folder} shares no cell or data set with this study")
    study = provenance["study"] | {"methods": provenance["study"]["methods"] + origin["study"]["methods"]}
    return {**tables, **changed}, provenance | {"study": study, "beside": origin["study"]["name"]}
