"""Distributions that change over time."""

import sys

from driftmix import _core, cgm
from driftmix._assess import Comparison, GroupTest, bands, check, compare, contrast, region, test
from driftmix._convert import INSTALLED
from driftmix._core import InputError, methods, set_threads
from driftmix._model import Model, fit, load, options
from driftmix._results import Results, report
from driftmix._studies import Sweep, diff, merge, run, runs, scenarios, simulate, sweep

_core.set_installation(INSTALLED / "bin" / "driftmix", sys.executable)

__all__ = [
    "Comparison",
    "GroupTest",
    "InputError",
    "Model",
    "Results",
    "Sweep",
    "bands",
    "cgm",
    "check",
    "compare",
    "contrast",
    "diff",
    "fit",
    "load",
    "merge",
    "methods",
    "options",
    "region",
    "report",
    "run",
    "runs",
    "scenarios",
    "set_threads",
    "simulate",
    "sweep",
    "test",
]
