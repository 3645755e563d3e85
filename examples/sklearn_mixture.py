"""A competitor in Python: scikit-learn's Gaussian mixture at each time, chosen by BIC. See docs/competitors.md."""

import sys
import time
import warnings
from typing import Any

import numpy as np
from scipy.special import logsumexp
from sklearn.mixture import GaussianMixture

warnings.simplefilter("ignore")
path, seed, *words = sys.argv[1:]
options = dict(word.split("=", 1) for word in words)
table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)  # t, snapshot, weight, held_out, x1, x2, ...
times, values = np.unique(table[:, 1]), table[:, 4:]


def best_mixture(x: Any) -> GaussianMixture:
    shapes = ["spherical", "full"] if x.shape[1] > 1 else ["spherical"]
    fits = [
        GaussianMixture(k, covariance_type=shape, reg_covar=0.01, random_state=int(seed)).fit(x)
        for shape in shapes
        for k in range(1, min(int(options.get("max_components", 4)), len(x) // 5 + 1) + 1)
        if shape == "spherical" or len(x) > 3 * k * x.shape[1]
    ]
    return min(fits, key=lambda fit: float(fit.bic(x)))


start = time.process_time()
mixtures = [best_mixture(values[table[:, 1] == t]) for t in times]
print(f"= seconds={time.process_time() - start}", flush=True)

for line in sys.stdin:
    request, t, *numbers = line.split()
    shares = np.array([np.interp(float(t), times, unit) for unit in np.eye(len(times))])
    near = np.flatnonzero(shares)
    if request == "logpdf":
        x = np.array(numbers, dtype=float).reshape(-1, values.shape[1])
        answer = logsumexp([np.log(shares[i]) + mixtures[i].score_samples(x) for i in near], axis=0)
    else:
        n, rng = int(numbers[0]), np.random.RandomState(int(numbers[1]))
        counts = zip(near, rng.multinomial(n, shares[near]), strict=True)
        answer = np.vstack([mixtures[i].set_params(random_state=rng).sample(k)[0] for i, k in counts if k > 0])
        rng.shuffle(answer)
    print("=", *answer.ravel().tolist(), flush=True)
