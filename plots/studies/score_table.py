"""One score as a table for a paper."""

import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from ..common import latex
from ..common.files import write_whole
from ..common.latex import Cell
from ..common.tables import guarded_csv, markdown
from .measured import Measured, level_text

NOTE = "Bold: the best"
WITH_ERRORS = ", and the next ones up to the first that is worse at the 5% level. After ± are standard errors"
FAILED = " A dagger marks the mean of only those runs that finished."
HEADINGS = {"dim": "d", "dataset": "data set"}
LINES_OF_A_PAGE = 56


def best_and_ties(measured: Measured, rows: pd.DataFrame) -> "pd.Series[bool]":
    """Among the methods of one task that are no control and never failed."""
    ranked = rows[rows[measured.score].notna() & (rows["failed"] == 0) & ~rows["method"].isin(measured.controls)]
    if len(ranked) < 2:
        return pd.Series(False, rows.index)
    losses = measured.sign * ranked[measured.score].to_numpy(dtype=float)
    errors = np.nan_to_num(measured.difference_errors(ranked)[losses.argmin()])
    freedoms = measured.freedoms(ranked)
    is_tied = losses - losses.min() <= stats.t.ppf(0.975, np.minimum(freedoms, freedoms[losses.argmin()])) * errors
    is_tied &= losses < losses[~is_tied].min(initial=np.inf)  # Or a method would tie by being erratic.
    return pd.Series(is_tied, ranked.index).reindex(rows.index, fill_value=False)


def decimals_for(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(value) or 1))


def mean_text(mean: float, error: float, usual: int) -> str:
    """With the table's `usual` decimals, unless those would hide the mean or its error, or show mere noise."""
    if abs(mean) >= 1e6 or 0 < abs(mean) < 1e-4 and not error >= 1e-4:
        return f"{mean:.1e}" + (f" ± {error:.0e}" if error > 1e-4 * abs(mean) else "")
    fewest, most = decimals_for(np.fmax(abs(mean), error), 2), decimals_for(mean, 4)
    if error > 0:
        fewest = max(fewest, min(decimals_for(10 * error, 1), decimals_for(mean, 5)))
        most = min(most, decimals_for(error, 3))
    decimals = max(min(usual, most), fewest, 0)
    return f"{round(mean, decimals) + 0.0:.{decimals}f}" + (f" ± {error:.{decimals}f}" if error >= 0 else "")


def cells_of(measured: Measured, best: "pd.Series[bool]") -> "pd.Series[object]":
    rows = measured.rows
    means, errors = rows[measured.score], rows[f"{measured.score}_se"]
    typical = errors[errors > 0].median()
    usual = decimals_for(typical, 1) if typical > 0 else decimals_for(means.abs().median(), 3)
    cells = [
        Cell("failed" if failed else "–")
        if math.isnan(mean)
        else Cell(mean_text(mean, error, usual) + "†" * bool(failed), bold)
        for mean, error, failed, bold in zip(means, errors, rows["failed"], best[rows.index], strict=True)
    ]
    return pd.Series(cells, rows.index)


def grid_of(measured: Measured, cells: "pd.Series[object]", methods: list[str]) -> tuple[list[list[Cell]], int]:
    """A heading and a row for each task, and how many columns name the task."""
    levels = measured.levels(measured.rows)
    axes = [axis for axis in levels if levels[axis].nunique(dropna=False) > 1] or [levels.columns[0]]
    grid = [[Cell(HEADINGS.get(name, name)) for name in axes] + list(map(Cell, methods))]
    for _, task in levels.groupby(axes, dropna=False):
        own = dict(zip(measured.rows.loc[task.index, "method"], cells[task.index], strict=True))
        names = [Cell(level_text(task[axis].iloc[0])) for axis in axes]
        grid.append(names + [own.get(method, Cell("–")) for method in methods])
    return grid, len(axes)


def as_latex(grid: list[list[Cell]], keys: int, inches: float, note: str) -> str:
    """Methods are the columns, unless they do not fit side by side, and the table is shorter with them as the rows."""
    turned = [list(column) for column in zip(*grid, strict=True)]
    tables = latex.Table(grid[:1], grid[1:], keys, inches), latex.Table(turned[:keys], turned[keys:], 1, inches)
    table = min(tables, key=lambda own: (len(own.blocks) > 1, own.lines() * (len(own.blocks) > 1)))
    if table.lines() > LINES_OF_A_PAGE:
        print(
            "warning: this table is taller than a page; show fewer methods, or fewer levels of an axis", file=sys.stderr
        )
    return table.text(note.replace("±", "+-"))


def check_replaceable(out: Path) -> None:
    earlier = out.read_text(encoding="utf-8", errors="replace").strip() if out.is_file() else ""
    lines = earlier.splitlines() or [latex.MARK]
    is_markdown = lines[-1].startswith(NOTE) and all(line.startswith("|") for line in lines[:-2])
    if not (lines[0] == latex.MARK or lines[0].endswith("_se,failed,best") or is_markdown):
        raise ValueError(f"{out} holds something other than a table from this command; choose another name")


def write(measured: Measured, out: Path, inches: float = latex.LINE) -> None:
    kind = out.suffix.lower()
    if kind not in (".tex", ".md", ".csv"):
        raise ValueError(f"cannot write {out}: a table's name ends in .tex, .md or .csv")
    if not 2 <= inches <= 100:
        raise ValueError("a table's width is in inches, from 2 to 100")
    check_replaceable(out)
    best = pd.concat([best_and_ties(measured, rows) for rows in measured.by_task()])
    if kind == ".csv":
        columns = [*measured.task, "method", *measured.scenario_axes, *measured.method_axes]
        table = measured.rows[[*columns, measured.score, f"{measured.score}_se", "failed"]].assign(
            best=best.astype(int)
        )
        return write_whole(out, guarded_csv([list(table), *table.astype(object).to_numpy().tolist()]))
    grid, keys = grid_of(measured, cells_of(measured, best), list(measured.rows["method"].unique()))
    counts = sorted(set(measured.rows.get("replicates", [])) - {0})
    over = f" of {counts[0]}{f' to {counts[-1]}' * (len(counts) > 1)} replicates" if counts else ""
    note = NOTE + (WITH_ERRORS + over) * bool(measured.rows[f"{measured.score}_se"].notna().any()) + "."
    note += FAILED * any("†" in cell.text for row in grid for cell in row)
    write_whole(out, as_latex(grid, keys, inches, note) if kind == ".tex" else f"{markdown(grid)}\n{note}\n")
