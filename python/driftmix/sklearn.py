"""A scikit-learn estimator. It needs the `sklearn` extra."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from driftmix._columns import Array
from driftmix._model import fit


class DriftMix(DensityMixin, BaseEstimator):
    """The density of the other columns of X, given the time in its first column.

    The method is "auto", or "node" if `components` is given.
    An option that is None is chosen from the data. `options` holds any others of the method.
    """

    def __init__(
        self,
        method: str | None = None,
        components: int | None = None,
        bandwidth: float | None = None,
        covariance: str | None = None,
        options: dict[str, Any] | None = None,
        seed: int = 1,
    ) -> None:
        self.method = method
        self.components = components
        self.bandwidth = bandwidth
        self.covariance = covariance
        self.options = options
        self.seed = seed

    def fit(self, X: Any, y: None = None, sample_weight: Any = None) -> DriftMix:
        X = validate_data(self, X, ensure_min_features=2, ensure_min_samples=2)
        named = {"components": self.components, "bandwidth": self.bandwidth, "covariance": self.covariance}
        options: dict[str, Any] = named | (self.options or {})
        # A test fold may hold the first or the last time.
        self.model_ = fit(
            X[:, 0], X[:, 1:], self.method, weights=sample_weight, seed=self.seed, **options
        ).extrapolating()
        return self

    def score_samples(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        return self.model_.logpdf(X[:, 0], X[:, 1:])

    def score(self, X: Any, y: None = None, sample_weight: Any = None) -> float:
        """The mean log density."""
        return float(np.average(self.score_samples(X), weights=sample_weight))
