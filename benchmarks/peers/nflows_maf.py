"""The affine masked autoregressive flow of nflows, conditioned on time and stopped early on the held-out rows."""

import copy
from typing import Any

import numpy as np
import torch
from nflows import distributions, flows, transforms
from protocol import LogPdf, Sampler, serve


def make_flow(dim: int, blocks: int) -> Any:
    layers = []
    for _ in range(3):
        made = transforms.MaskedAffineAutoregressiveTransform(dim, 32, context_features=1, num_blocks=blocks)
        layers += [made, transforms.ReversePermutation(dim)]
    return flows.Flow(transforms.CompositeTransform(layers), distributions.StandardNormal([dim]))


def train(flow: Any, optimiser: Any, x: Any, t: Any, steps: int) -> None:
    for _ in range(steps):
        rows = torch.randint(len(x), (64,))
        optimiser.zero_grad()
        (-flow.log_prob(x[rows], t[rows]).mean()).backward()
        optimiser.step()


def fit(times: Any, values: Any, held_out: Any, seed: int) -> tuple[LogPdf, Sampler]:
    torch.manual_seed(seed)
    x, t = torch.tensor(values).float(), torch.tensor(4 * times[:, None] - 2).float()
    flow = make_flow(x.shape[1], blocks=1)
    optimiser = torch.optim.Adam(flow.parameters(), 0.003)
    best, best_score, stale = flow, -np.inf, 0
    while stale < 6:
        train(flow, optimiser, x[~held_out], t[~held_out], 30)
        score = flow.log_prob(x[held_out], t[held_out]).mean().item()
        best, best_score, stale = (
            (copy.deepcopy(flow), score, 0) if score > best_score else (best, best_score, stale + 1)
        )
    torch.set_grad_enabled(False)

    def logpdf(at: float, points: Any) -> Any:
        return best.log_prob(torch.tensor(points).float(), torch.full((len(points), 1), 4 * at - 2)).numpy()

    def sample(at: float, n: int, stream: int) -> Any:
        torch.manual_seed(stream)
        return best.sample(n, torch.full((1, 1), 4 * at - 2)).numpy()

    return logpdf, sample


if __name__ == "__main__":
    serve(fit)
