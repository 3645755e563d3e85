"""One score against one axis, as a figure for a paper. Nothing is averaged over another axis."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from ..common.style import Styles, method_styles, plain_log, styled
from .measured import Measured, level_text, unknown

PRINT: dict[Any, Any] = {"font.size": 8, "axes.titlesize": 8, "xtick.labelsize": 7, "ytick.labelsize": 7}
PRINT |= {"legend.fontsize": 7, "lines.linewidth": 1.1, "lines.markersize": 3.2, "figure.labelsize": 8}
MOST_PANELS = 24
LETTER = 0.06  # Inches, in small type.
SHORT = {"dim": "d"}


def stated(levels: "pd.Series[Any]") -> list[str]:
    """Such as "paper" and "d = 2"."""
    return [
        str(level)
        if axis in ("scenario", "dataset", "method")
        else f"{SHORT.get(str(axis), axis)} = {level_text(level)}"
        for axis, level in levels.dropna().items()
    ]


def has_wide_range(values: "pd.Series[float]") -> bool:
    return bool(values.max() >= 5 * values.min() > 0)


class ScoreFigure:
    def __init__(self, measured: Measured, x: str, panels: Sequence[str], by_time: pd.DataFrame | None) -> None:
        self.measured, self.x, self.y = measured, x, measured.score
        rows = measured.rows
        if x == "t" and by_time is not None:
            over_time = [name for name in measured.scores if name in by_time]
            if self.y not in over_time:
                raise unknown("score over time", self.y, over_time)
            rows = rows.drop(columns=by_time.columns.difference([*measured.task, "method"]), errors="ignore")
            rows = rows.merge(by_time[by_time["observed"] == 1])
        levels = measured.levels(rows)
        self.rows = rows.assign(**{str(axis): levels[axis] for axis in levels})[rows[self.y].notna()]
        axes = [*levels, *measured.method_axes, "method"]
        if x not in (places := [*axes, *["t"] * (by_time is not None), *measured.scores]):
            raise unknown("axis", x, places)
        if strange := [axis for axis in panels if axis not in axes or axis == x]:
            raise unknown("further axis", strange[0], [axis for axis in axes if axis != x])
        if self.rows[x].isna().all():
            raise ValueError(f"none of these runs has a value of '{x}'")
        along = (
            [x, "n"] if x in measured.scores and "n" not in panels else [x]
        )  # Then each line runs through the sizes.
        varying = [axis for axis in levels if axis not in along and self.rows[axis].nunique(dropna=False) > 1]
        self.panels = list(panels) or varying
        others = [axis for axis in varying if axis not in self.panels]
        self.unsaid = {x, *self.panels} | {axis for axis in measured.method_axes if self.rows[axis].nunique() == 1}
        self.series = pd.Series([self.series_of(row, others) for _, row in self.rows.iterrows()], self.rows.index)
        self.is_numeric = pd.api.types.is_numeric_dtype(self.rows[x])

    def series_of(self, row: "pd.Series[Any]", others: list[str]) -> str:
        """The method, with all the options and axes that vary and are shown nowhere else."""
        entry = self.measured.entries.get(row["method"], {})
        kept = [f"{name}={level}" for name, level in entry.get("axes", {}).items() if name not in self.unsaid]
        label = entry.get("family", row["method"]) + (f"[{','.join(kept)}]" if kept else "")
        return ", ".join([label] * ("method" not in (self.x, *self.panels)) + stated(row[others]))

    def panel_rows(self) -> list[tuple[str, pd.DataFrame]]:
        """A method that lacks the option of the panels stands in all of them."""
        optional = [axis for axis in self.panels if axis in self.measured.method_axes and self.rows[axis].notna().any()]
        places = self.rows.dropna(subset=optional)[self.panels].drop_duplicates().sort_values(self.panels)
        found = []
        for _, place in places.iterrows() if self.panels else [(0, pd.Series())]:
            fits = pd.Series(True, self.rows.index)
            for axis, level in place.items():
                lacks = self.rows[str(axis)].isna()
                fits &= (self.rows[str(axis)] == level) | (lacks & (axis in optional or pd.isna(level)))
            found.append((", ".join(own.replace(" ", "\N{NO-BREAK SPACE}") for own in stated(place)), self.rows[fits]))
        return found

    def categories(self) -> list[Any]:
        return list(self.rows[self.x].dropna().unique())

    def draw_series(self, axes: Any, rows: pd.DataFrame, style: dict[str, Any], shift: float) -> None:
        means, margins = rows[self.y], 2 * rows[f"{self.y}_se"].fillna(0)
        if rows[self.x].isna().all():  # It lacks this option, so it is the same all along.
            for mean, margin in zip(means, margins, strict=True):
                axes.axhline(mean, color=style["color"], linestyle=":")
                axes.axhspan(
                    max(mean - margin, mean / 2) if self.is_log else mean - margin,
                    mean + margin,
                    color=style["color"],
                    alpha=0.12,
                    lw=0,
                )
            return
        places = rows[self.x] if self.is_numeric else rows[self.x].map(self.categories().index) + shift
        below = margins.clip(upper=means / 2) if self.is_log else margins
        axes.errorbar(places, means, [below, margins], elinewidth=0.7, **style)
        flawed = rows["failed"] > 0
        axes.plot(places[flawed], means[flawed], "o", color="#B00020", mfc="none", markersize=7, mew=0.7)

    def mark_x(self, axes: Any, inches: float) -> None:
        if not self.is_numeric:
            names = [str(own) for own in self.categories()]
            is_crowded = max(map(len, names)) * len(names) * LETTER > inches
            axes.set_xticks(
                range(len(names)),
                names,
                **({"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}),
            )
            axes.set_xlim(-0.5, len(names) - 0.5)
            return
        levels = np.unique(self.rows[self.x].dropna())
        is_log = has_wide_range(pd.Series(levels))
        if is_log:
            plain_log(axes, "x")
        if self.x not in (*self.measured.scores, "t"):  # A tick at each level, as far as their labels have room.
            places = np.log(levels) if is_log else levels
            room = np.ptp(places) * (max(len(level_text(float(own))) for own in levels) + 1) * LETTER / inches
            kept = [0]
            for i in range(1, len(levels)):
                kept += [i] * bool(places[i] - places[kept[-1]] >= room)
            axes.set_xticks(levels[kept], [level_text(float(own)) for own in levels[kept]])
            axes.xaxis.set_minor_locator(NullLocator())

    @property
    def is_log(self) -> bool:
        return has_wide_range(self.rows[self.y])

    def shares_y(self, panels: list[tuple[str, pd.DataFrame]]) -> bool:
        """Unless one scale would flatten some panel."""
        scaled = np.log if self.is_log else np.asarray
        return all(np.ptp(scaled(rows[self.y])) >= np.ptp(scaled(self.rows[self.y])) / 4 for _, rows in panels)

    def keys(self, styles: Styles) -> dict[str, Line2D]:
        lacking = set(self.series[self.rows[self.x].isna()])
        flat: dict[str, Any] = {"marker": "", "linestyle": ":"}
        keys = {
            name: Line2D([], [], **(style | flat if name in lacking else style))
            for name, style in styles.items()
            if name
        }
        if (self.rows["failed"] > 0).any():
            keys["some runs failed"] = Line2D(
                [], [], color="#B00020", marker="o", mfc="none", markersize=7, linestyle=""
            )
        return keys

    def draw(self, width: float) -> Figure:
        panels = self.panel_rows()
        if len(panels) > MOST_PANELS:
            raise ValueError(
                f"that takes {len(panels)} panels, for {', '.join(self.panels)}; keep fewer levels with 'where'"
            )
        known = method_styles(
            {*self.series, *self.measured.all_methods} if {*self.series} <= self.measured.all_methods else self.series
        )
        styles = {name: known[name] | ({} if self.is_numeric else {"linestyle": ""}) for name in self.series.unique()}
        keys = self.keys(styles)
        names = [textwrap.fill(name, int((width - 0.6) / LETTER)) for name in keys]
        per_line = max(1, min(len(keys), int(width / (0.45 + LETTER * max(map(len, names), default=0)))))
        bands = math.ceil(len(panels) / max(1, int(width / 1.5)))
        columns = math.ceil(len(panels) / bands)
        tilted = 0 if self.is_numeric else 0.04 * max(len(str(own)) for own in self.categories())
        height = bands * min(0.6 * width / columns + 0.35, 2.4) + 0.2 + tilted
        key_height = 0.1 + 0.135 * math.ceil(len(keys) / per_line) + 0.11 * "".join(names).count("\n")
        figure = Figure(figsize=(width, height + key_height), layout="constrained")
        above, below = figure.subfigures(2, height_ratios=[height, key_height])  # type: ignore[misc]
        shares_y = self.shares_y(panels)
        grid = list(above.subplots(bands, columns, squeeze=False, sharex=True, sharey=shares_y).flat)
        for axes, (title, rows) in zip(grid, panels, strict=False):
            for place, (name, style) in enumerate(styles.items()):
                own = rows[self.series[rows.index] == name]
                order = ["n"] if self.x in self.measured.scores and "n" in own else [self.x]
                if len(own):
                    self.draw_series(axes, own.sort_values(order), style, 0.6 * ((place + 0.5) / len(styles) - 0.5))
            axes.set_title(textwrap.fill(title, int(width / columns / 0.075), break_long_words=False))
        for place, axes in enumerate(grid[: len(panels)]):
            self.mark_x(axes, width / columns - 0.45)
            axes.tick_params(labelbottom=place + columns >= len(panels))
            if self.is_log:
                plain_log(axes, "y")
        for spare in grid[len(panels) :]:
            spare.set_visible(False)
        labels = self.measured.name_of(self.x), textwrap.fill(self.measured.name_of(self.y), int(height * 12))
        if len(panels) == 1:
            grid[0].set(xlabel=labels[0], ylabel=labels[1])
        else:
            above.supxlabel(labels[0])
            above.supylabel(labels[1], multialignment="center")
        # The leading space keeps matplotlib from hiding a name that starts with an underscore.
        below.legend(
            list(keys.values()),
            [f" {name}" for name in names],
            loc="center",
            ncols=per_line,
            handletextpad=0.2,
            columnspacing=1,
            labelspacing=0.3,
        )
        return figure


@styled()
def draw(measured: Measured, x: str, panels: Sequence[str], width: float, by_time: pd.DataFrame | None) -> Figure:
    if not 1.5 <= width <= 100:
        raise ValueError("a figure's width is in inches, from 1.5 to 100")
    with matplotlib.rc_context(PRINT):
        return ScoreFigure(measured, x, panels, by_time).draw(width)
