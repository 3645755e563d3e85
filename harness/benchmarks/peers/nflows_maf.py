"""A flow of nflows, conditioned on time and stopped early on the held-out rows. It is affine, or with `spline=true` a
rational-quadratic spline flow.
"""

# requires: nflows, torch

import copy
import sys
from typing import Any

import numpy as np
import torch
from nflows import distributions, flows, transforms
from protocol import LogPdf, Sampler, serve

SPLINE = "spline=true" in sys.argv


def make_layer(dim: int, blocks: int) -> Any:
    if not SPLINE:
        return transforms.MaskedAffineAutoregressiveTransform(dim, 32, context_features=1, num_blocks=blocks)
    return transforms.MaskedPiecewiseRationalQuadraticAutoregressiveTransform(
        dim, 32, context_features=1, num_blocks=blocks, num_bins=8, tails="linear", tail_bound=5.0
    )


def make_flow(dim: int, blocks: int, layers: int = 3) -> Any:
    parts = []
    for _ in range(layers):
        parts += [make_layer(dim, blocks), transforms.ReversePermutation(dim)]
    return flows.Flow(transforms.CompositeTransform(parts), distributions.StandardNormal([dim]))


def bound_inputs(flow: Any) -> None:
    """Cuts off what the networks see, as the port does. Otherwise a sample in the tails can overflow."""
    for part in flow.modules():
        if hasattr(part, "autoregressive_net"):
            part.autoregressive_net.register_forward_pre_hook(lambda _, given: (given[0].clamp(-4, 4), *given[1:]))


def train(flow: Any, optimiser: Any, x: Any, t: Any, steps: int) -> None:
    for _ in range(steps):
        rows = torch.randint(len(x), (64,))
        optimiser.zero_grad()
        (-flow.log_prob(x[rows], t[rows]).mean()).backward()
        optimiser.step()


def train_early_stopped(x: Any, t: Any, held_out: Any, layers: int) -> tuple[float, Any]:
    """The best held-out score, and the running average of the flow that reached it."""
    flow = make_flow(x.shape[1], blocks=0 if layers > 3 else 1, layers=layers)
    bound_inputs(flow)
    average = copy.deepcopy(flow)
    optimiser = torch.optim.Adam(flow.parameters(), 0.005)
    best, best_score, stale = flow, -np.inf, 0
    while stale < 8:
        for _ in range(max(2, len(x) // 400)):
            train(flow, optimiser, x[~held_out], t[~held_out], 5)
            for mean, value in zip(average.parameters(), flow.parameters(), strict=True):
                mean.data.lerp_(value.data, 0.2)
        score = average.log_prob(x[held_out], t[held_out]).mean().item()
        stale = 0 if score > best_score + 1e-3 else stale + 1
        if score > best_score:
            best, best_score = copy.deepcopy(average), score
    return best_score, best


def fit(times: Any, values: Any, held_out: Any, seed: int) -> tuple[LogPdf, Sampler]:
    torch.manual_seed(seed)
    # As the port does, it first removes the linear trend and whitens.
    slope, intercept = np.polyfit(times, values, 1)
    residuals = values - intercept - np.outer(times, slope)
    factor = np.linalg.cholesky(np.atleast_2d(np.cov(residuals.T)))
    root = np.linalg.inv(factor)
    x, t = torch.tensor(residuals @ root.T).float(), torch.tensor(4 * times[:, None] - 2).float()
    depths = (1, 3) if SPLINE else (3, 8)
    best = max((train_early_stopped(x, t, held_out, layers) for layers in depths), key=lambda pair: pair[0])[1]
    torch.set_grad_enabled(False)

    def logpdf(at: float, points: Any) -> Any:
        z = torch.tensor((points - intercept - at * slope) @ root.T).float()
        return best.log_prob(z, torch.full((len(z), 1), 4 * at - 2)).numpy() + np.log(np.diag(root)).sum()

    def sample(at: float, n: int, stream: int) -> Any:
        torch.manual_seed(stream)
        return best.sample(n, torch.full((1, 1), 4 * at - 2))[0].numpy() @ factor.T + intercept + at * slope

    return logpdf, sample


if __name__ == "__main__":
    serve(fit)
