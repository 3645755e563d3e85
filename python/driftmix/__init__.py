"""Distributions that change over time."""

from driftmix._core import InputError, methods, set_threads
from driftmix._model import Model, fit, load

__all__ = ["InputError", "Model", "fit", "load", "methods", "set_threads"]
