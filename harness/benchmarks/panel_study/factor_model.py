"""The peer of `auto` on a panel: linear margins, and a factor model of their residuals."""

import numpy as np
import pandas as pd
from scipy import interpolate, linalg, special

from panel_study.designs import Array

FOLDS = 4


def student_logs(z: Array, covariance: Array, freedoms: Array) -> Array:
    """A row for each of `z`, of the values that it has, and a column for each number of degrees of freedom."""
    precision = np.linalg.inv(covariance)
    filled = np.nan_to_num(z)
    pulls = filled @ precision
    squares, sizes = (pulls * filled).sum(axis=1), np.full(len(z), np.linalg.slogdet(covariance)[1])
    for i in np.flatnonzero(np.isnan(z).any(axis=1)):
        gaps = np.isnan(z[i])
        root = np.linalg.cholesky(precision[gaps][:, gaps])
        squares[i] -= (linalg.solve_triangular(root, pulls[i, gaps], lower=True, check_finite=False) ** 2).sum()
        sizes[i] += 2 * np.log(root.diagonal()).sum()
    seen = (~np.isnan(z)).sum(axis=1, keepdims=True)
    half = (freedoms + seen) / 2
    level = special.gammaln(half) - special.gammaln(freedoms / 2) - seen / 2 * np.log(np.pi * (freedoms - 2))
    return np.asarray(level - sizes[:, None] / 2 - half * np.log1p(squares[:, None] / (freedoms - 2)))


def pairwise_covariance(z: Array) -> Array:
    """Of the rows that have each two values, made positive definite."""
    seen, filled = (~np.isnan(z)).astype(float), np.nan_to_num(z)
    sizes, axes = np.linalg.eigh(filled.T @ filled / (seen.T @ seen))
    return np.asarray(axes * np.maximum(sizes, 1e-3) @ axes.T)


def factor_covariance(covariance: Array, rank: int) -> Array:
    own = covariance.diagonal() / 2
    for _ in range(15):
        sizes, axes = np.linalg.eigh(covariance / np.sqrt(np.outer(own, own)))
        loadings = np.sqrt(own)[:, None] * axes[:, -rank:] * np.sqrt(np.maximum(sizes[-rank:] - 1, 0))
        own = np.maximum(covariance.diagonal() - (loadings**2).sum(axis=1), 1e-3)
    return np.asarray(loadings @ loadings.T + np.diag(own))


class Margins:
    """Each value, or its log if that is likelier, on a spline of age, sex and sites, under the ridge that GCV likes."""

    def __init__(self, rows: pd.DataFrame, names: list[str]) -> None:
        self.names, self.ages = names, (rows["age"].min(), rows["age"].max())
        self.knots = np.r_[[self.ages[0]] * 3, rows["age"].quantile(np.linspace(0, 1, 5)), [self.ages[1]] * 3]
        self.levels = {name: np.unique(rows[name]) for name in ("sex", "site") if name in rows}
        design = self.design(rows)
        bends = np.diff(np.eye(len(self.knots) - 4), 2, axis=0)
        self.penalty = linalg.block_diag(10 * bends.T @ bends, np.eye(design.shape[1] - bends.shape[1]))
        fits = []
        for x in rows[names].to_numpy().T:
            seen = ~np.isnan(x)
            tried = [(*self.regress(design[seen], x[seen]), False)]
            if x[seen].min() > 0:
                loss, *rest = self.regress(design[seen], np.log(x[seen]))
                tried.append((loss + np.log(x[seen]).mean(), *rest, True))  # type: ignore[arg-type]
            fits.append(min(tried, key=lambda own: own[0]))
        _, self.scales, self.coefficients, self.is_logged = map(np.array, zip(*fits, strict=True))

    def design(self, rows: pd.DataFrame) -> Array:
        splines = interpolate.BSpline.design_matrix(rows["age"].clip(*self.ages), self.knots, 3).toarray()
        marks = [rows[name].to_numpy()[:, None] == levels for name, levels in self.levels.items()]
        return np.hstack([splines, *marks])

    def regress(self, design: Array, x: Array) -> tuple[float, float, Array]:
        """The log of the scale of new residuals, that scale, and the coefficients."""
        gram, found = design.T @ design, []
        for strength in (0.1, 0.5, 2, 8, 32):
            inverse = np.linalg.inv(gram + strength * self.penalty)
            coefficients = inverse @ (design.T @ x)
            scale = (x - design @ coefficients).std() / (1 - (inverse * gram).sum() / len(x))
            found.append((np.log(scale), scale, coefficients))
        return min(found, key=lambda own: own[0])

    def residuals(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        """In their scales, and the log of each row's Jacobian."""
        x = rows[self.names].to_numpy(copy=True)
        x[:, self.is_logged] = np.log(x[:, self.is_logged].clip(1e-9))
        slopes = np.nansum(0 * x - np.log(self.scales) - x * self.is_logged, axis=1)
        return (x - self.design(rows) @ self.coefficients.T) / self.scales, slopes


class FactorModel:
    """The rank, the blend with the residuals' own covariance, and Student's tails come from cross-validation.

    Without `is_steadied`, it is the plain Gaussian factor model, and only the rank does.
    """

    def __init__(self, rows: pd.DataFrame, names: list[str], is_steadied: bool) -> None:
        self.margins = Margins(rows, names)
        z = self.margins.residuals(rows)[0]
        fold = pd.factorize(rows.get("id", rows.index))[0] % FOLDS
        ranks, shares = (2, 4, 8, 16, 24), (0, 0.25, 0.5) if is_steadied else (0,)
        freedoms = np.array([4, 6, 10, 20, 40, 80, 1e6] if is_steadied else [1e6])
        scores = np.zeros((len(ranks), len(shares), len(freedoms)))
        for k in range(FOLDS):
            whole = pairwise_covariance(z[fold != k])
            for r, factors in enumerate(factor_covariance(whole, rank) for rank in ranks):
                for s, share in enumerate(shares):
                    scores[r, s] += student_logs(z[fold == k], (1 - share) * factors + share * whole, freedoms).sum(
                        axis=0
                    )
        rank, blend, tails = np.unravel_index(scores.argmax(), scores.shape)
        whole = pairwise_covariance(z)
        self.covariance = (1 - shares[blend]) * factor_covariance(whole, ranks[rank]) + shares[blend] * whole
        self.covariance /= self.covariance.diagonal().mean()  # The scales are those of new residuals already.
        self.freedom = freedoms[[tails]]

    def log_densities(self, rows: pd.DataFrame) -> Array:
        z, slopes = self.margins.residuals(rows)
        return np.asarray(student_logs(z, self.covariance, self.freedom)[:, 0] + slopes)
