"""What the peers need of JAX."""

from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
from adam import Function, adam_step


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
