"""What the peers need of PyTorch."""

from functools import cache, partial
from typing import Any

import numpy as np
import torch
from adam import Function, adam_step


class Torch:
    xp = torch
    constant = staticmethod(torch.detach)
    softmax = staticmethod(partial(torch.softmax, dim=-1))

    @staticmethod
    def array(values: Any) -> Any:
        return torch.from_numpy(np.array(values, dtype=np.float32, order="C"))

    @staticmethod
    def scan(body: Function, state: Any, rounds: int) -> Any:
        outputs = []
        for number in range(rounds):
            state, output = body(state, number)
            outputs.append(output)
        return state, torch.stack(outputs)

    @staticmethod
    @cache
    def compiled_step(loss: Function) -> Any:
        def step(state: Any, rate: Any, *inputs: Any) -> Any:
            gradient = torch.func.grad(lambda theta: loss(Torch, theta, *inputs))(state[0])
            return adam_step(torch, state, gradient, rate)

        return torch.compile(step, dynamic=False, fullgraph=True)

    @staticmethod
    def descend(loss: Function, state: Any, rates: Any, inputs: Any, batches: Any = ()) -> Any:
        step = Torch.compiled_step(loss)
        for rate, *batch in zip(rates, *batches, strict=True):
            state = step(state, rate, *inputs, *batch)
        return state

    @staticmethod
    @cache
    def compiled(function: Function) -> Function:
        return partial(torch.compile(function, dynamic=False, fullgraph=True), Torch)
