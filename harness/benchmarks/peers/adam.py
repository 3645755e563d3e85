"""Adam, for jax_library.py and torch_library.py. Each compiles a whole step, with its gradient, in single precision."""

from collections.abc import Callable
from typing import Any

# Every function that is handed over takes the library, and then the parameters.
Function = Callable[..., Any]


def adam_step(xp: Any, state: Any, gradient: Any, rate: Any) -> Any:
    theta, mean, square, number = state
    mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
    size = rate * xp.sqrt(1 - 0.999**number) / (1 - 0.9**number)
    return theta - size * mean / (xp.sqrt(square) + 1e-8), mean, square, number + 1


def adam_start(library: Any, theta: Any) -> tuple[Any, ...]:
    return tuple(library.array(part) for part in (theta, 0 * theta, 0 * theta, 1))
