"""Sets of tables, with their figures and their report."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from driftmix import _core
from driftmix._convert import FilePath, data_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """Data frames by name, as the command would write them into a folder. `results.NAME` is `results.tables[NAME]`."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], provenance: dict[str, Any]) -> None:
        self.tables = dict(tables)
        self.provenance = provenance

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in self.__dict__.get("tables", {}):
            raise AttributeError(f"there is no table or attribute '{name}'")
        return self.tables[name]

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<driftmix.{type(self).__name__} with the tables {', '.join(self.tables)}>"

    def figures(self, aggregate: bool = False, methods: Sequence[str] = ()) -> dict[str, Figure]:
        """The report's figures, by name. With `aggregate`, a CGM study's show nothing about single subjects."""
        figures: dict[str, Figure] = self._page(aggregate, methods).figures
        return figures

    def report(self, out: FilePath, aggregate: bool = False, methods: Sequence[str] = ()) -> Path:
        """Writes report.html with its figures and tables into the folder `out`, and returns the page's path."""
        self._page(aggregate, methods).write(Path(out))
        return Path(out) / "report.html"

    def _page(self, aggregate: bool, methods: Sequence[str]) -> Any:
        from driftmix.plots import reports

        return reports.build(self.tables, self.provenance, not aggregate, methods)


class ComputedResults(Results):
    """Results that are in memory until they are saved."""

    def __init__(self, folder: _core.ResultFolder, out: FilePath | None = None) -> None:
        tables = {name: data_frame(table) for name, table in folder.tables.items()}
        super().__init__(tables, json.loads(folder.provenance))
        self._folder = folder
        if out is not None:
            self.save(out)
            self.report(out)

    def save(self, out: FilePath) -> None:
        """Writes the same tables and provenance as the command into the folder `out`."""
        self._folder.save(Path(out))


def report(folder: FilePath, out: FilePath | None = None, aggregate: bool = False, methods: Sequence[str] = ()) -> Path:
    """Draws the report of a result folder, into `out` or beside its tables, and returns the page's path."""
    from driftmix.plots import reports
    from driftmix.plots.common import files

    source = _core.ReportSource(Path(folder))
    place = source.usual_place if out is None else Path(out)
    tables, provenance = files.FolderTables(source.tables), files.read_provenance(source.tables)
    reports.build(tables, provenance, not aggregate, methods).write(place)
    return place / "report.html"
