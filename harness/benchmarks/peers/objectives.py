"""The MMD and the ODE, written once for JAX and PyTorch.

Their batched factorisations call LAPACK for each tiny matrix, and differentiating those costs more again. So all
matrices are inverted at once by plain arithmetic, outside the gradient. First-order terms, whose value is zero, put the
gradient back.
"""

from typing import Any

HIDDEN, ODE_INTERVALS = 24, 20  # Two steps of RK4 between times.


def inverse_and_log_determinant(library: Any, matrices: Any) -> tuple[Any, Any]:
    """By the sweep operator (Goodnight, 1979). The batch is the last axis, so that it fills the vector registers."""
    xp, d = library.xp, len(matrices)

    def ready(a: Any, k: Any) -> Any:  # The pivot's row goes into the state, or XLA would compute it for each entry.
        row = a[k] - xp.eye(d)[k][:, None]
        return a, row, row / a[k, k], a[k, k]

    def sweep(state: Any, k: Any) -> Any:
        a, row, scaled, pivot = state
        return ready(a - row[:, None] * scaled, (k + 1) % d), pivot

    (swept, *_), pivots = library.scan(sweep, ready(library.constant(matrices), 0), d)
    return 2 * xp.eye(d)[..., None] - swept, xp.log(pivots).sum(0)


def unpack(library: Any, theta: Any, floors: Any) -> tuple[Any, Any]:
    """The means and covariances. A row holds a mean, and a Cholesky factor with the log of its diagonal."""
    xp, (k, d) = library.xp, floors.shape
    raw = theta[:, d:].reshape(k, d, d)
    factors = xp.tril(raw, -1) + xp.exp(raw) * xp.eye(d)
    return theta[:, :d], factors @ factors.mT + floors[:, :, None] * xp.eye(d)


def decay(xp: Any, squares: Any) -> Any:
    return xp.exp(-xp.clip(squares, None, 80) / 2)  # Subnormal numbers would slow the peers down.


def widened(xp: Any, covariances: Any, widths: Any) -> Any:
    """Each covariance plus each time's kernel, along one last axis."""
    d = covariances.shape[1]
    kernels = xp.eye(d)[:, :, None, None] * widths[:, None] ** 2
    return (xp.moveaxis(covariances, 0, -1)[:, :, None] + kernels).reshape(d, d, -1)


def cross_terms(library: Any, means: Any, covariances: Any, features: Any, widths: Any) -> Any:
    """J, by time and component. Each exponent is linear in a row's `features`: its products, its values and one."""
    xp, (k, d) = library.xp, means.shape
    spreads = widened(xp, covariances, widths)
    fixed, log_determinants = inverse_and_log_determinant(library, spreads)
    fixed, change = (xp.moveaxis(part, -1, 0) for part in (fixed, spreads - library.constant(spreads)))
    log_determinants = (log_determinants + (fixed * change).sum((1, 2))).reshape(-1, k)
    precisions = (fixed - fixed @ change @ fixed).reshape(-1, k, d, d)
    pulls = (precisions * means[:, None]).sum(-1)
    coefficients = [precisions.reshape(-1, k, d * d), -2 * pulls, (pulls * means).sum(-1)[..., None]]
    squares = xp.concatenate(coefficients, axis=-1) @ features
    return widths[:, None] ** d * decay(xp, squares).mean(-1) * xp.exp(-log_determinants / 2)


def pair_terms(library: Any, gaps: Any, sums: Any, widths: Any) -> Any:
    """I, by time and pair, from the pairs' differences of means and sums of covariances."""
    xp, (pairs, d) = library.xp, gaps.shape
    spreads, offsets = widened(xp, sums, widths), xp.tile(gaps.T, (1, len(widths)))
    fixed, log_determinants = inverse_and_log_determinant(library, spreads)
    pulls = (fixed * library.constant(offsets)).sum(1)
    change = spreads - library.constant(spreads)
    squares = (pulls * (2 * offsets - library.constant(offsets))).sum(0)
    exponents = squares + log_determinants + ((fixed - pulls[:, None] * pulls) * change).sum((0, 1))
    return widths[:, None] ** d * decay(xp, exponents).reshape(-1, pairs)


def mmd_terms(library: Any, theta: Any, floors: Any, left: Any, right: Any, features: Any, widths: Any) -> Any:
    """I and J. `left` and `right` have a row of indicators for each unordered pair of components."""
    means, covariances = unpack(library, theta, floors)
    sums = ((left + right) @ covariances.reshape(len(means), -1)).reshape(-1, *covariances.shape[1:])
    overlaps = pair_terms(library, (left - right) @ means, sums, widths)
    return overlaps, cross_terms(library, means, covariances, features, widths)


def mmd_loss(library: Any, theta: Any, pair_weights: Any, weights: Any, *data: Any) -> Any:
    """The sum over times of w'Iw - 2w'J. Both kinds of weights include each time's importance."""
    overlaps, cross = mmd_terms(library, theta, *data)
    return (pair_weights * overlaps).sum() - 2 * (weights * cross).sum()


def ode_weights(library: Any, theta: Any) -> Any:
    """The weights at each time, by RK4 on their logits."""
    xp, h = library.xp, 1 / ODE_INTERVALS
    k = (len(theta) - 2 * HIDDEN) // (2 * HIDDEN + 2)
    first = theta[: HIDDEN * (k + 2)].reshape(k + 2, HIDDEN)
    second = theta[HIDDEN * (k + 2) : -2 * k].reshape(k, HIDDEN)
    by_state, by_time, bias, output_bias, start = (
        0.02 * first[:k],
        first[k],
        first[k + 1],
        theta[-2 * k : -k],
        theta[-k:],
    )

    def field(t: Any, y: Any) -> Any:  # Sums of products fuse with their neighbours, where `@` would not.
        return (second * xp.tanh((y[:, None] * by_state).sum(0) + t * by_time + bias)).sum(1) + output_bias

    def step(y: Any, number: Any) -> Any:
        t = h * number
        a = field(t, y)
        b = field(t + h / 2, y + h / 2 * a)
        c = field(t + h / 2, y + h / 2 * b)
        return y + h / 6 * (a + 2 * b + 2 * c + field(t + h, y + h * c)), y

    last, states = library.scan(step, start, ODE_INTERVALS)
    return library.softmax(xp.vstack([states[::2], last[None]]))


def ode_loss(library: Any, theta: Any, targets: Any) -> Any:
    return ((ode_weights(library, theta) - targets) ** 2).sum()
