"""Figures and tables of one score, as the command and Python both ask for them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..common.files import Provenance, Tables
from . import score_figure, score_table
from .measured import Measured

Where = Mapping[str, Sequence[Any]]


def measure(
    tables: Tables, provenance: Provenance, y: str, methods: Sequence[str], where: Where, axes: Sequence[str] = ()
) -> Measured:
    """Of a study of both kinds, it takes the real data if that is among the axes."""
    measured = Measured(tables, provenance, y, True if "dataset" in (*axes, *where) else None)
    measured.narrow(methods, where)
    return measured


def figure(
    tables: Tables,
    provenance: Provenance,
    x: str,
    y: str,
    panels: Sequence[str],
    methods: Sequence[str],
    where: Where,
    width: float,
) -> Figure:
    measured = measure(tables, provenance, y, methods, where, [x, *panels])
    by_time = tables["by_time"] if "by_time" in tables and not measured.on_data else None
    return score_figure.draw(measured, x, panels, width, by_time)


def table(
    tables: Tables, provenance: Provenance, y: str, out: Path, methods: Sequence[str], where: Where, width: float
) -> None:
    score_table.write(measure(tables, provenance, y, methods, where), out, width)
