"""Many fits of `mmdfit` at once in JAX, as one program with the QPs on the device too.

Usage: batched_fit.py DRIFTMIX gpu|cpu DIM N FITS

It prints the seconds of the training alone, without its compilation or its start from medians and clusters, and the
mean log density of fresh rows.
"""

import io
import json
import subprocess
import sys
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from adam import adam_start
from jax_library import Jax
from mixture_fit import COMPONENTS, LEFT, RATE, RIDGE, RIGHT, ROUND, STEPS, mixture_of, prepare
from objectives import inverse_and_log_determinant, mmd_loss, mmd_terms

DATA_SETS = 8  # The batch repeats these, which takes the device as long as others would.
FIRST_EXCHANGES, LATER_EXCHANGES = 8, 3  # A later QP starts from the last one's free weights.
PAIR = np.zeros((COMPONENTS, COMPONENTS), int)
PAIR[LEFT, RIGHT] = PAIR[RIGHT, LEFT] = np.arange(len(LEFT))


def simplex_weights(overlaps: Any, cross: Any, free: Any, exchanges: int) -> tuple[Any, Any]:
    """Each time's QP by a primal-dual active-set method, whose steps are the same for a whole batch."""
    eye = jnp.eye(COMPONENTS)
    sizes = jnp.trace(overlaps, axis1=1, axis2=2)[:, None] / COMPONENTS
    hessians, pulls = overlaps / sizes[..., None] + RIDGE * eye, cross / sizes

    def exchange(before: Any, _: Any) -> tuple[Any, Any]:
        faces = jnp.where(before[:, :, None] & before[:, None], hessians, eye)
        inverses = jnp.moveaxis(inverse_and_log_determinant(Jax, jnp.moveaxis(faces, 0, -1))[0], -1, 0)
        alone, response = ((inverses * (before * side)[:, None]).sum(-1) for side in (pulls, 1))
        level = (1 - alone.sum(1, keepdims=True)) / response.sum(1, keepdims=True)
        weights = alone + level * response
        slopes = (hessians * weights[:, None]).sum(-1) - pulls
        return jnp.where(before, weights > 0, slopes < level), weights

    free, tried = jax.lax.scan(exchange, free, length=exchanges)
    weights = jnp.maximum(tried[-1], 0)
    return weights / weights.sum(1, keepdims=True), free


def train(theta: Any, *data: Any) -> tuple[Any, Any]:
    def solve(now: Any, free: Any, exchanges: int) -> tuple[Any, Any, Any]:
        pairs, cross = mmd_terms(Jax, now, *data)
        return *simplex_weights(pairs[:, PAIR], cross, free, exchanges), pairs[:, PAIR]

    times = len(data[-1])
    weights, free, overlaps = solve(theta, jnp.ones((times, COMPONENTS), bool), FIRST_EXCHANGES)
    importance = 1 / jnp.einsum("ta,tab,tb->t", weights, overlaps, weights)[:, None] / times

    def one_round(before: Any, _: Any) -> tuple[Any, None]:
        state, own, own_free = before
        pair_weights = own[:, LEFT] * own[:, RIGHT] * np.where(LEFT == RIGHT, 1, 2)
        state = Jax.descend(
            mmd_loss, state, jnp.full(ROUND, RATE), (importance * pair_weights, importance * own, *data)
        )
        return (state, *solve(state[0], own_free, LATER_EXCHANGES)[:2]), None

    (state, weights, _), _ = jax.lax.scan(one_round, (adam_start(Jax, theta), weights, free), length=STEPS // ROUND)
    return state[0], weights


def simulate(command: str, dim: int, n: int, seed: int) -> Any:
    words = [command, "simulate", "--dim", str(dim), "--n", str(n), "--seed", str(seed), "--out", "-"]
    text = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)[:, 1:].reshape(-1, n, dim)


def main() -> None:
    command, platform = sys.argv[1:3]
    dim, n, fits = map(int, sys.argv[3:])
    device = jax.devices(platform)[0]
    jax.config.update("jax_default_device", device)
    jax.config.update("jax_default_matmul_precision", "highest")  # The exponents are differences of large products.
    sets = [prepare(simulate(command, dim, n, seed)) for seed in range(min(DATA_SETS, fits))]
    which = np.arange(fits) % len(sets)
    columns = zip(*((start, *parts) for _, _, start, parts in sets), strict=True)
    batch = [Jax.array(np.array(column))[which] for column in columns]
    compiled = jax.jit(jax.vmap(train)).lower(*batch).compile()
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        theta, weights = jax.block_until_ready(compiled(*batch))
        seconds.append(time.perf_counter() - start)
    fresh = simulate(command, dim, n, DATA_SETS)
    mixtures = [mixture_of(Jax, theta[i], batch[1][i], np.asarray(weights[i]), *sets[i][:2]) for i in range(len(sets))]
    score = np.mean([mixture.mean_log_density(fresh) for mixture in mixtures])
    print(json.dumps({"seconds": min(seconds), "log_density": score, "device": device.device_kind}))


if __name__ == "__main__":
    main()
