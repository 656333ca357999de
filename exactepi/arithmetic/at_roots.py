"""Shortens a function's value at a root, by the equation that the root satisfies."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from .quotients import TooLong
from .rational_functions import RationalFunctions
from .signs import known_sign
from .steps import SHORT, length, written_out

Tidy = Callable[[sp.Expr], sp.Expr]

_MAX_TERMS = 100


def at_root(form: sp.Expr, variable: sp.Symbol, root: sp.Expr, tidy: Tidy) -> sp.Expr | None:
    """The form with the root for its variable, if Lambert's W or a square root lets it shrink."""
    if max(length(form), length(root)) > SHORT:
        return None
    form, root = written_out(form), written_out(root)
    if root.has(sp.LambertW):
        return form.xreplace({variable: root}).replace(
            sp.exp, lambda x: lambert_exponential(x, tidy)
        )
    if root.is_number or not any(map(_is_square_root, root.atoms(sp.Pow))):
        return None
    with suppress(TooLong):
        return _with_rational_denominator(form, variable, root, tidy)
    return None


def lambert_exponential(exponent: sp.Expr, tidy: Tidy) -> sp.Expr:
    """The exponential, by exp(W(y)) = y / W(y) if its exponent has a whole multiple of W."""
    if length(exponent) <= SHORT and len(found := written_out(exponent).atoms(sp.LambertW)) == 1:
        w, t = found.pop(), sp.Dummy()
        linear = written_out(exponent).xreplace({w: t})
        if (times := tidy(linear.diff(t))).is_Integer and times:
            return sp.exp(tidy(linear.subs(t, 0))) * (w.args[0] / w) ** times
    return sp.exp(exponent)


def _with_rational_denominator(
    form: sp.Expr, variable: sp.Symbol, root: sp.Expr, tidy: Tidy
) -> sp.Expr | None:
    """At a + b r, the form's even and odd parts in r are functions of r^2."""
    r, radicals, terms = sp.Dummy(), set(), []
    for term in sp.Add.make_args(sp.expand_mul(root)):
        radical = sp.Mul(*(sp.sqrt(f.base) for f in sp.Mul.make_args(term) if _is_square_root(f)))
        radicals.add(radical)
        terms.append(term if radical == 1 else term / radical * r)
    if len(radicals := radicals - {1}) != 1 or not form.is_rational_function(variable):
        return None
    radical, above = radicals.pop(), form.xreplace({variable: sp.Add(*terms)})
    below, parts = above.xreplace({r: -r}), []
    for part in ((above + below) / 2, (above - below) / (2 * r)):
        field = RationalFunctions([part], _MAX_TERMS)
        if not field.generators:
            parts.append(tidy(part))
            continue
        lifted = field.lift(part)
        top, bottom = (
            field.polynomial(p).xreplace({r: radical}) for p in (lifted.top, lifted.bottom)
        )
        parts.append(written_out(tidy(top / bottom)))
    # The conjugate root may be a pole where the root itself is not.
    own = _factors_below(sp.together(root))
    if length(sp.Tuple(*parts)) > SHORT:
        return None
    if not all(f in own or known_sign(f) for part in parts for f in _factors_below(part)):
        return None
    found = parts[0] + parts[1] * radical
    return found if length(found) < length(form.xreplace({variable: root})) else None


def _factors_below(quotient: sp.Expr) -> set[sp.Expr]:
    return {factor.as_base_exp()[0] for factor in sp.Mul.make_args(sp.denom(quotient))}


def _is_square_root(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.q == 2)
