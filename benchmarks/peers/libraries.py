"""What differs between JAX and PyTorch. Each compiles a whole step of Adam, with its gradient, in single precision."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import torch

# Every function that is handed over takes the library, and then the parameters.
Function = Callable[..., Any]


def adam_step(xp: Any, state: Any, gradient: Any, rate: Any) -> Any:
    theta, mean, square, number = state
    mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
    size = rate * xp.sqrt(1 - 0.999**number) / (1 - 0.9**number)
    return theta - size * mean / (xp.sqrt(square) + 1e-8), mean, square, number + 1


class Jax:
    xp = jnp
    constant = staticmethod(jax.lax.stop_gradient)
    softmax = staticmethod(jax.nn.softmax)

    @staticmethod
    def array(values: Any) -> Any:
        return jnp.asarray(values, dtype=jnp.float32)

    @staticmethod
    def scan(body: Function, state: Any, rounds: int) -> Any:
        return jax.lax.scan(body, state, jnp.arange(rounds))

    @staticmethod
    @partial(jax.jit, static_argnums=0)
    def descend(loss: Function, state: Any, rates: Any, inputs: Any, batches: Any = ()) -> Any:
        """A step for each rate. The loss also takes `inputs`, and that step's entry of each of `batches`."""

        def step(before: Any, own: Any) -> Any:
            rate, batch = own
            gradient = jax.grad(loss, argnums=1)(Jax, before[0], *inputs, *batch)
            return adam_step(jnp, before, gradient, rate), None

        return jax.lax.scan(step, state, (rates, batches))[0]

    @staticmethod
    @cache
    def compiled(function: Function) -> Any:
        return jax.jit(partial(function, Jax))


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


def adam_start(library: Any, theta: Any) -> tuple[Any, ...]:
    return tuple(library.array(part) for part in (theta, 0 * theta, 0 * theta, 1))
