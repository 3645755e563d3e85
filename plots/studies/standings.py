"""The answer with which a report opens: who ranks where, and who beats whom."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..common.page import Page
from ..common.style import PALETTE, panels
from .measured import Measured

RESAMPLES = 2000


class Task(NamedTuple):
    """A cell or a data set. A loss is infinite where a method failed."""

    losses: "pd.Series[float]"
    errors: "np.ndarray[Any, Any]"  # The standard error of the difference between each two.
    freedom: float


def task_of(measured: Measured, rows: pd.DataFrame) -> Task:
    losses = (measured.sign * rows[measured.score]).mask(rows["failed"] > 0).fillna(np.inf)
    return Task(
        pd.Series(losses.to_numpy(), rows["method"]),
        measured.difference_errors(rows),
        float(np.median(measured.freedoms(rows))),
    )


def plausible_ranks(task: Task, rng: np.random.Generator) -> pd.DataFrame:
    """The ranks of true losses that could lie behind the measured ones. Only their differences matter to those."""
    size = len(task.losses)
    errors = np.nan_to_num(task.errors)
    steady = np.argsort(np.median(errors, axis=1))[: size // 2 + 1]  # One wild method must not blur the others' digits.
    squares = np.minimum(errors, 1e6 * (errors[np.ix_(steady, steady)].max() or 1)) ** 2
    centring = np.eye(size) - np.eye(size)[steady[0]]
    variances, directions = np.linalg.eigh(-centring @ squares @ centring.T / 2)
    noise = rng.normal(size=(RESAMPLES, size)) * np.sqrt(variances.clip(0)) @ directions.T
    noise /= np.sqrt(rng.chisquare(task.freedom, (RESAMPLES, 1)) / task.freedom)
    return pd.DataFrame(task.losses.to_numpy() + noise.round(12), columns=task.losses.index).rank(axis=1)


def mean_ranks(tasks: list[Task]) -> pd.DataFrame:
    """The intervals resample the tasks, and allow for the noise of each one's scores."""
    ranks = pd.DataFrame([task.losses.rank() for task in tasks])
    rng = np.random.default_rng(1)
    counts = rng.multinomial(len(ranks), np.full(len(ranks), 1 / len(ranks)), RESAMPLES)
    sums = sum(
        plausible_ranks(task, rng).reindex(columns=ranks.columns, fill_value=0).to_numpy() * counts[:, [place]]
        for place, task in enumerate(tasks)
    )
    resampled = pd.DataFrame(sums) / pd.DataFrame(counts @ ranks.notna().to_numpy())
    if all(np.isnan(task.errors).sum() == task.errors.size - len(task.errors) for task in tasks) and len(tasks) == 1:
        resampled.loc[:] = np.nan  # Nothing is known of the noise.
    table = pd.DataFrame({"mean rank": ranks.mean(), "tasks": ranks.count(), "first in": (ranks == 1).sum()})
    table.insert(1, "from", resampled.quantile(0.025).to_numpy())
    table.insert(2, "to", resampled.quantile(0.975).to_numpy())
    return table.rename_axis("method").sort_values("mean rank")


def win_shares(losses: pd.DataFrame) -> pd.DataFrame:
    """The share of their common tasks in which the row's method beats the column's."""
    shares = pd.DataFrame(np.nan, index=losses.columns, columns=losses.columns)
    for method in losses:
        others = losses.drop(columns=method)
        common = others[losses[method].notna()].count()
        shares.loc[method, others.columns] = others.gt(losses[method], axis=0).sum() / common
    return shares


def draw(ranks: pd.DataFrame, shares: pd.DataFrame, tasks: str) -> Figure:
    figure, grid = panels(1, 2, width=4.8, height=max(2.2, 0.3 * len(ranks) + 0.6))
    left, right = grid[0]
    places, names = np.arange(len(ranks)), [name[:30] for name in ranks.index]
    left.hlines(places, ranks["from"], ranks["to"], color=PALETTE[0])
    left.plot(ranks["mean rank"], places, "o", color=PALETTE[0])
    left.set_yticks(places, names)
    left.set(ylim=(len(ranks) - 0.5, -0.5), xlabel=f"mean rank over the {tasks} (1 is best), with a 95% interval")
    right.imshow(shares, cmap="RdBu", vmin=-0.4, vmax=1.4, aspect="auto")
    for (row, column), share in np.ndenumerate(shares.to_numpy()):
        if not np.isnan(share):
            right.text(column, row, f"{100 * share:.0f}", ha="center", va="center", size=7)
    right.set_xticks(places, names, rotation=45, ha="right")
    right.set_yticks(places, names)
    right.set_title(f"% of {tasks} in which the row beats the column")
    right.grid(False)
    return figure


def add_answer(page: Page, measured: list[Task], tasks: str, score: str, stem: str) -> None:
    losses = pd.DataFrame([task.losses for task in measured])
    if losses.shape[1] < 2:
        return
    ranks = mean_ranks(measured)
    shares = win_shares(losses[ranks.index])
    first, second = ranks.index[:2]
    both = losses[[first, second]].dropna()
    page.text(
        f"By {score}, {first} ranks best: its mean rank is {ranks['mean rank'].iloc[0]:.1f} of {len(ranks)} methods, "
        f"and it beats the next, {second}, in {(both[first] < both[second]).sum()} of their {len(both)} {tasks}."
    )
    caption = "A method is ranked only where it ran, and last where it failed. "
    caption += f"The intervals resample the {tasks}, and allow for the noise of each one's scores."
    page.figure(draw(ranks, shares, tasks), stem, caption)
    page.table(ranks.reset_index().rename(columns={"tasks": tasks}), stem)
