"""The script's side of the protocol in docs/competitors.md."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

LogPdf = Callable[[float, Any], Any]
Sampler = Callable[[float, int, int], Any]


def serve(fit: Callable[[Any, Any, Any, int], tuple[LogPdf, Sampler]]) -> None:
    """`fit` takes the times, the values, the held-out mask and the seed."""
    table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
    start = time.process_time()
    logpdf, sample = fit(table[:, 0], table[:, 4:], table[:, 3] == 1, int(sys.argv[2]))
    print(f"= seconds={time.process_time() - start}", flush=True)
    for line in sys.stdin:
        request, t, *numbers = line.split()
        if request == "logpdf":
            answer = logpdf(float(t), np.array(numbers, dtype=float).reshape(-1, table.shape[1] - 4))
        else:
            answer = sample(float(t), int(numbers[0]), int(numbers[1]))
        print("=", *np.ravel(answer).tolist(), flush=True)
