"""The answer with which a report opens: who ranks where, and who beats whom."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..common.page import Page
from ..common.style import PALETTE, panels

RESAMPLES = 2000


def mean_ranks(losses: pd.DataFrame) -> pd.DataFrame:
    """`losses` has a row for each task and a column for each method. The intervals come from resampling the tasks."""
    ranks = losses.rank(axis=1)
    rng = np.random.default_rng(1)
    counts = rng.multinomial(len(ranks), np.full(len(ranks), 1 / len(ranks)), RESAMPLES)
    resampled = pd.DataFrame(counts @ ranks.fillna(0).to_numpy()) / pd.DataFrame(counts @ ranks.notna().to_numpy())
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


def add_answer(page: Page, losses: pd.DataFrame, tasks: str, score: str, stem: str) -> None:
    """A loss is missing where a method did not run, and infinite where it failed."""
    if losses.shape[1] < 2:
        return
    ranks = mean_ranks(losses)
    shares = win_shares(losses[ranks.index])
    first, second = ranks.index[:2]
    both = losses[[first, second]].dropna()
    page.text(
        f"By {score}, {first} ranks best: its mean rank is {ranks['mean rank'].iloc[0]:.1f} of {len(ranks)} methods, "
        f"and it beats the next, {second}, in {(both[first] < both[second]).sum()} of their {len(both)} {tasks}."
    )
    caption = f"A method is ranked only where it ran, and last where it failed. The intervals resample the {tasks}."
    page.figure(draw(ranks, shares, tasks), stem, caption)
    page.table(ranks.reset_index().rename(columns={"tasks": tasks}), stem)
