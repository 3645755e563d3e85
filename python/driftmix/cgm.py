"""Continuous glucose monitor data: read it, summarise it, analyse a trial.

`data` is a file, a folder or a data frame of readings, or a list of those. Every function that reads it takes these
keywords: `roster` (a file or data frame of id, arm and start), `subjects` (only these ids), `units` ("mg/dl" or
"mmol/l", for data that does not name its unit), `columns` (such as {"id": "Who", "glucose": "Value"}), and
`encoding`, `delimiter`, `decimal`, `date_order` and `sheet`.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from driftmix import _convert, _core, _inputs
from driftmix._convert import FilePath, Names, Width, data_frame
from driftmix._inputs import Data
from driftmix._results import ComputedResults

__all__ = ["Study", "agp", "episodes", "metrics", "read", "simulate", "study"]

Sources: TypeAlias = Data | Iterable[Data]


class Study(ComputedResults):
    """The tables of a trial: `adjusted`, `effects`, `weights`, `components`, `metrics` and the others."""


def _trial_files(data: Sources, keywords: dict[str, Any]) -> _core.TrialFiles:
    sources: list[Any] = [data] if _inputs.is_table(data) else list(data)  # type: ignore[arg-type]
    files = _core.TrialFiles()
    files.paths = [Path(source) for source in sources if not isinstance(source, pd.DataFrame)]
    files.documents = [_inputs.document(source) for source in sources if isinstance(source, pd.DataFrame)]
    roster = keywords.pop("roster", None)
    if isinstance(roster, pd.DataFrame):
        files.roster_document = _inputs.document(roster)
    elif roster is not None:
        files.roster = Path(roster)
    files.subjects = _convert.names(keywords.pop("subjects", None))
    columns = [f"{role}={name}" for role, name in (keywords.pop("columns", None) or {}).items()]
    files.set_reading(_inputs.take_format(keywords), keywords.pop("units", None) or "", columns)
    _inputs.refuse_unknown(keywords)
    return files


def read(data: Sources, *, hours: str = "all", output_units: str = "mg/dl", **reading: Any) -> pd.DataFrame:
    """The readings, as `id`, `time` (on the wearer's clock) and `gl`. `hours` may be "day" or "night"."""
    return data_frame(_trial_files(data, reading).readings(_core.Presentation.of(hours, output_units)))


def metrics(data: Sources, *, hours: str = "all", output_units: str = "mg/dl", **reading: Any) -> pd.DataFrame:
    """The standard metrics, with a row for each subject."""
    return data_frame(_trial_files(data, reading).metrics(_core.Presentation.of(hours, output_units)))


def episodes(data: Sources, *, hours: str = "all", **reading: Any) -> pd.DataFrame:
    """Episodes of low and high glucose, with a row for each subject, kind and level."""
    return data_frame(_trial_files(data, reading).episodes(_core.Presentation.of(hours, "mg/dl")))


def agp(data: Sources, out: FilePath | None = None, *, output_units: str = "mg/dl", **reading: Any) -> ComputedResults:
    """Centiles by time of day: each subject's as `agp`, and those of all readings as `pooled`.

    With `out`, it also writes the tables and the report into that folder.
    """
    return ComputedResults(_trial_files(data, reading).agp(_core.Presentation.of("all", output_units)), out)


def study(
    data: Sources,
    out: FilePath | None = None,
    *,
    window: Width = 7,
    bivariate_window: Width = 10,
    end: Width | None = None,
    min_hours: float = 72,
    components: Data | None = None,
    component_subjects: Names | None = None,
    component_count: int = 3,
    bandwidth: float = 1,
    ridge: float = 1e-3,
    show: Names | None = None,
    reference: str | None = None,
    covariates: Names | None = None,
    strata: str | None = None,
    output_units: str | None = None,
    min_subjects: int = 5,
    permutations: int = 1999,
    seed: int = 1,
    **reading: Any,
) -> Study:
    """Analyses a trial. The keywords are the flags of `driftmix cgm study`.

    With `out`, it also writes the tables and the report into that folder.
    """
    options = _core.StudyOptions()
    options.set_periods(_convert.width(window), _convert.width(bivariate_window), _convert.width(end))
    options.set_cohort(component_count, bandwidth, ridge, _convert.checked_seed(seed))
    options.set_test(min_subjects, permutations, seed)
    options.min_hours = min_hours
    options.component_subjects = _convert.names(component_subjects)
    options.shown_subjects = _convert.names(show)
    options.reference_arm = reference or ""
    options.covariates = _convert.names(covariates)
    options.strata = strata or ""
    if output_units is not None:
        options.millimolar = _core.Presentation.of("all", output_units).millimolar
    if components is not None:
        options.set_components(_inputs.table(components, {}))
    return Study(_trial_files(data, reading).study(options), out)


def simulate(
    out: FilePath,
    subjects: int = 120,
    weeks: int = 26,
    ratio: float = 0.92,
    sparse_controls: bool = False,
    seed: int = 1,
) -> Path:
    """Writes a synthetic two-arm trial, whose treatment multiplies glucose by `ratio`, into a new folder."""
    _core.simulate_trial(Path(out), subjects, weeks, ratio, sparse_controls, _convert.checked_seed(seed))
    return Path(out)
