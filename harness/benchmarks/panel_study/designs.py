"""Invented panels whose true densities are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special, stats

Array = NDArray[np.float64]
FACTORS = 4
LASTING = 0.6  # The share of each value's variance that stays with its subject.


@dataclass(frozen=True)
class Design:
    """Markers of age and sex, half of them lognormal, whose residuals share four factors."""

    values: int = 50
    empty: float = 0.1
    freedom: float = np.inf  # Of the residuals' Student's distribution.
    changing: bool = False  # The first factor grows with age, and the second fades.
    classes: float = 0  # How far apart two classes of subjects lie, in standard deviations of the first factor.

    @property
    def names(self) -> list[str]:
        return [f"m{j + 1}" for j in range(self.values)]

    def parts(self, age: Array, male: Array) -> tuple[Array, Array, Array, Array]:
        """For each row: the means, the scales and the loadings. Then the shift of a class."""
        rng = np.random.default_rng(self.values)
        slope, wave, gap = rng.normal(0, [[0.8], [0.3], [0.3]], (3, self.values))
        u = (age[:, None] - 55) / 25
        means = slope * u + wave * np.sin(3 * u) + gap * male[:, None]
        scales = np.exp(rng.normal(0, 0.15, self.values) * u)
        loadings = np.tile(rng.normal(0, 0.5, (self.values, FACTORS)), (len(age), 1, 1))
        shift = self.classes * loadings[0, :, 0] / 2
        if self.changing:
            loadings[:, :, :2] *= np.c_[1 + u, 1 - u][:, None]
        return means, scales, loadings / np.sqrt(1 + (loadings**2).sum(axis=2, keepdims=True)), shift

    def rows(self, subjects: int, visits: int, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        who = np.repeat(np.arange(subjects), visits)
        age = rng.uniform(30, 80 - visits, subjects)[who] + np.tile(np.arange(visits), subjects)
        male = rng.integers(2, size=subjects)[who].astype(float)
        means, scales, loadings, shift = self.parts(age, male)

        def noise(columns: int) -> Array:
            own, passing = rng.normal(size=(subjects, columns))[who], rng.normal(size=(len(who), columns))
            return np.asarray(np.sqrt(LASTING) * own + np.sqrt(1 - LASTING) * passing)

        z = np.einsum("ijk,ik->ij", loadings, noise(FACTORS))
        z += np.sqrt(1 - (loadings**2).sum(axis=2)) * noise(self.values)
        if np.isfinite(self.freedom):
            z /= np.sqrt(rng.chisquare(self.freedom, (len(who), 1)) / self.freedom)
        x = means + scales * (z + rng.choice([-1, 1], subjects)[who, None] * shift)
        x[:, ::2] = np.exp(x[:, ::2] / 2)
        x[rng.random(x.shape) < self.empty] = np.nan
        context = pd.DataFrame({"id": who, "age": age, "sex": np.where(male, "male", "female")})
        return context.join(pd.DataFrame(x, columns=self.names))

    def log_densities(self, rows: pd.DataFrame) -> Array:
        """Of the values that each row has."""
        means, scales, loadings, shift = self.parts(rows["age"].to_numpy(), (rows["sex"] == "male").to_numpy(float))
        x = rows[self.names].to_numpy(copy=True)
        slopes = 1 / scales
        slopes[:, ::2] *= 2 / x[:, ::2]
        x[:, ::2] = 2 * np.log(x[:, ::2])
        logs = []
        for z, own, slope in zip((x - means) / scales, loadings, slopes, strict=True):
            seen = ~np.isnan(z)
            shape = own[seen] @ own[seen].T
            np.fill_diagonal(shape, 1)
            both = z[seen] + np.outer([-1, 1], shift[seen])
            logs.append(special.logsumexp(stats.multivariate_t.logpdf(both, None, shape, self.freedom), b=0.5))
            logs[-1] += np.log(slope[seen]).sum()
        return np.array(logs)


DESIGNS = {
    "gaussian": Design(),
    "heavy tails": Design(freedom=6),
    "changing correlations": Design(changing=True),
    "two classes": Design(classes=8),
}
