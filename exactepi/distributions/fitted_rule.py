"""A rule in doubles for a period that is known only through its transform.

Every integrand is a mixture of exponentials, so any discrete law will serve whose transform and
first derivatives match the period's. Non-negative least squares finds one with few nodes, and it
is used only if it matches on a grid that is far finer than either transform can vary.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import sympy as sp

from ..arithmetic.domains.base import FormulaExpression
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.primes import derivative
from ..arithmetic.shaking import UNIT
from .laplace_transform import LaplaceTransform
from .quadrature.rule import Rule
from .transform_doubles import in_balls

_FAR = 2.0**64
# Of theta times the mean: how far errors are relative, and how far they are checked at all.
_RANGES = (2**7, 2**11), (2**10, 2**14), (2**7, _FAR), (2**10, _FAR), (2**20, _FAR)
_TOLERANCE = 1e-13
_MAX_SHARPNESS = 6
_CHECKS_A_ROW = 4
_MAX_STEPS = 3000


def fitted_rule(
    d: DoubleDomain, period: LaplaceTransform, usual: float, most: float, sharpness: int
) -> Rule | None:
    """A rule for total rates that are seldom above ``usual``, and as good as never above ``most``,
    and for differences of orders below ``sharpness``. It is None if none is found.
    """
    expression, variable = period.expression, period.variable
    is_fixed = expression.free_symbols == {variable} and not expression.has(FormulaExpression)
    if not (is_fixed and sharpness <= _MAX_SHARPNESS and (mean := d.greatest(period._mean(d)))):
        return None
    enough = (r for r in _RANGES if usual * mean <= r[0] and min(most * mean, _FAR) <= r[1])
    if not (
        (ends := next(enough, None)) and (fit := _fit(expression, variable, mean, *ends, sharpness))
    ):
        return None
    nodes, weights, error = fit
    d.admit_roughness(error / (4 * UNIT))
    return Rule(nodes[:, None], weights[:, None])


@lru_cache(maxsize=256)
def _fit(
    expression: sp.Expr, variable: sp.Symbol, mean: float, reach: int, end: float, sharpness: int
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Nodes, weights and the relative error in 1 - phi.

    Errors are relative up to ``reach``. Beyond it they count against the values there.
    """
    from scipy.optimize import nnls  # slow to import, and seldom needed

    last = np.log(end) + 2  # a fit is at its worst near the ends
    theta = np.exp(np.append(np.arange(-40, -6, 0.1), np.arange(-6, last, 0.03))) / mean
    logs = np.arange(-last - 4, -5, 0.2), np.arange(-5, 2, 0.04), np.arange(2, 7, 0.15)
    nodes = np.append(0, np.exp(np.concatenate(logs)) * mean)
    formulas = [(-1) ** k * derivative(expression, variable, k) for k in range(sharpness)]
    complement, *moments = (
        in_balls({variable: theta}, lambda e, f=f: e(f) + 0 * e(variable), 0)  # type: ignore[misc]
        for f in (1 - expression, *formulas)
    )
    scales = np.maximum(moments, np.array(moments)[:, [np.searchsorted(theta, reach / mean)]])
    if not ((scales > 1e-140) & (scales < 1e140)).all():
        return None

    def table(nodes: np.ndarray, step: int) -> np.ndarray:
        terms = np.exp(-theta[::step, None] * nodes) * nodes ** np.arange(sharpness)[:, None, None]
        return np.concatenate(terms / scales[:, ::step, None])

    targets, rows = moments / scales, table(nodes, _CHECKS_A_ROW)
    sizes = rows.max(axis=0)
    rows = np.where(rows > 1e-30 * sizes, rows / sizes, 0)  # subnormal numbers are slow
    try:
        weights = nnls(rows, targets[:, ::_CHECKS_A_ROW].ravel(), maxiter=_MAX_STEPS)[0] / sizes
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    nodes, weights = nodes[weights > 0], weights[weights > 0]
    errors = abs(table(nodes, 1) @ weights - targets.ravel()).reshape(targets.shape)
    falls = -np.expm1(-theta[:, None] * nodes) @ weights
    errors = np.vstack([abs(falls / complement - 1), errors])[:, theta * mean <= end]
    return (nodes, weights, errors[0].max()) if errors.max() < _TOLERANCE else None
