"""Differences that must keep their relative accuracy, and be exactly 0 at a tie."""

from __future__ import annotations

import gmpy2
import numpy as np

from .chance import Value
from .domain import Domain, Formula
from .floats import FloatDomain
from .precision import mpfr_precision

_CLOSE = 1e-4
_BITS = 1280  # so that whatever is taken for a tie is below 1e-280


def sharpened(d: Domain, formula: Formula) -> Value:
    """A formula whose value is an array of differences, and which truncates nothing.

    Where an entry is close to 0, doubles take this formula alone to more bits, which
    is far cheaper than doing so for the whole quantity. An entry that is 0 by structure should
    be left out of it.
    """
    values = formula(d)
    if isinstance(d, FloatDomain):
        return np.where(abs(values) < gmpy2.exp2(-3 * d.bits // 4), d.zero, values)
    if not d.doubles:
        return values
    is_close = (abs(values) < _CLOSE).reshape(-1, values.shape[-1]).any(axis=0)
    values = values.copy()
    for point in np.flatnonzero(is_close):
        with mpfr_precision(_BITS):
            bindings = {s: gmpy2.mpfr(float(v[point % len(v)])) for s, v in d.bindings.items()}
            values[..., point] = sharpened(FloatDomain(_BITS, _BITS, bindings), formula)
    return values
