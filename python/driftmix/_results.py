"""Sets of tables, with their figures and their report."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from driftmix import _core
from driftmix._convert import FilePath, data_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def listed(things: Any) -> list[Any]:
    return list(things) if isinstance(things, Iterable) and not isinstance(things, str) else [things]


def levels(where: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    return {axis: listed(own) for axis, own in (where or {}).items()}


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise _core.InputError(str(error)) from None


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

    def report(
        self, out: FilePath, aggregate: bool = False, methods: Sequence[str] = (), beside: FilePath | None = None
    ) -> Path:
        """Writes report.html with its figures and tables into the folder `out`, and returns the page's path."""
        self._page(aggregate, methods, beside).write(Path(out))
        return Path(out) / "report.html"

    def figure(
        self,
        x: str,
        y: str,
        out: FilePath | None = None,
        *,
        panels: str | Sequence[str] = (),
        methods: str | Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        beside: FilePath | None = None,
        width: float = 3.3,
    ) -> Figure:
        """Of a sweep or a comparison: the score `y` against the axis `x`, `width` inches wide."""
        from driftmix.plots.common import style
        from driftmix.plots.studies import for_print

        with as_input_errors():
            figure: Figure = for_print.figure(
                *self._beside(beside), x, y, listed(panels), listed(methods), levels(where), width
            )
            if out is not None:
                style.save(figure, Path(out), dpi=300)
        return figure

    def table(
        self,
        y: str,
        out: FilePath,
        *,
        methods: str | Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        beside: FilePath | None = None,
        width: float = 4.75,
    ) -> Path:
        """Likewise writes the score `y` as LaTeX, Markdown or CSV, by the name of `out`."""
        from driftmix.plots.studies import for_print

        with as_input_errors():
            for_print.table(*self._beside(beside), y, Path(out), listed(methods), levels(where), width)
        return Path(out)

    def _beside(self, other: FilePath | None) -> Any:
        from driftmix.plots.studies import beside

        if other is None:
            return self.tables, self.provenance
        return beside.add_published(self.tables, self.provenance, _core.published_results(Path(other)))

    def _page(self, aggregate: bool, methods: Sequence[str], beside: FilePath | None = None) -> Any:
        from driftmix.plots import reports

        return reports.build(*self._beside(beside), not aggregate, methods)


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
