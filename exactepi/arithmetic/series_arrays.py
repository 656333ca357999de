"""Arrays of power series in doubles, which stand in for NumPy arrays and bound their own errors.

An algorithm for doubles keeps its values from cancelling, but not their derivatives. So each term
carries a running error bound (Higham 2002, section 3.3), and ``settled`` flags what it condemns.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..support.context import holding
from . import series_terms
from .chance import Value
from .domains.base import Unstable
from .series_terms import PLAIN_ERROR, TOLERANCE, Bounded
from .shaking import SHAKE, UNIT, blurred, is_shaken, measured_at, trial

_HOPELESS = 1e-3  # a relative bound past which errors may not act linearly
_NEGLIGIBLE = 1e-305
_SAME_ROUTE = 4  # the most by which two runs of one algorithm differ in their bounds

_most_terms = ContextVar("most_terms", default=sys.maxsize)
_is_bounded = ContextVar("is_bounded", default=True)


def at_most_terms(count: int) -> AbstractContextManager[int]:
    """Operations keep only so many terms. With none, they give plain arrays of constant terms."""
    return holding(_most_terms, count)


def all_terms() -> Any:
    """The context that lifts ``at_most_terms``."""
    return at_most_terms(sys.maxsize)


def without_bounds() -> AbstractContextManager[bool]:
    """For work whose error bounds nobody reads. Sums and products then skip them."""
    return holding(_is_bounded, False)


def _unbounded(terms: np.ndarray) -> SeriesArray:
    return SeriesArray(terms, np.zeros(terms.shape))


def most_terms() -> int:
    return _most_terms.get()


class _NotOnSeries(Unstable, AttributeError):  # noqa: N818
    """What only a plain array has was asked of a series."""


def uncertain(bound: Value, length: int) -> SeriesArray:
    """A series whose terms past the constant are taken as 0, but may be up to ``bound``."""
    errors = SeriesArray.of(0 * bound, length).errors
    errors[1:] = bound / UNIT
    return SeriesArray(errors * (UNIT * SHAKE * is_shaken()), errors)


def _rounded(x: Value) -> Any:
    if not (is_shaken() and isinstance(x, SeriesArray)):
        return x
    return SeriesArray(blurred(x.terms, PLAIN_ERROR), x.errors)


def varies(*values: Value) -> bool:
    """Whether an operation on these values gives a series."""
    return SeriesArray in map(type, values) and _most_terms.get() > 0


def has_only_a_slope(value: Value) -> bool:
    """Whether it is a series of which operations keep just two terms."""
    return isinstance(value, SeriesArray) and min(len(value.terms), _most_terms.get()) == 2


def constants(value: Value) -> Value:
    """The constant terms of a series, or a plain array as it is."""
    return value.terms[0] if isinstance(value, SeriesArray) else value


def settled(compute: Callable[..., Value], can_restrict: bool = False) -> Value:
    """The numbers that ``compute()`` gives with error bounds, as NaN where those are too high.

    A running bound cannot see that errors cancel too, and in nested groups it is far too high.
    Where it is in doubt, the errors are measured instead. If it ``can_restrict``, then
    ``compute(places)`` serves just those points. A whole series, as in a parameter, is left for
    whoever takes its terms.
    """
    # A solver may be sparing terms or bounds on a series of its own, which is not this one.
    with all_terms(), holding(_is_bounded, True):
        return _settled(compute, can_restrict)


def _settled(compute: Callable[..., Value], can_restrict: bool) -> Value:
    with trial() as first:
        result = compute()
    if not isinstance(result, SeriesArray) or len(result.terms) > 1:
        return result
    found, error = result.terms[0], result.errors[0] * UNIT
    allowed = TOLERANCE * abs(found) + _NEGLIGIBLE
    if (is_in_doubt := (error > allowed) & (error < _HOPELESS * abs(found))).any():
        places = np.flatnonzero(is_in_doubt.reshape(-1, found.shape[-1]).any(axis=0))
        if can_restrict and not first.recorded and 2 * len(places) < found.shape[-1]:
            measured = np.zeros(found.shape)
            measured[..., places] = measured_at(partial(_shift, compute, result), places)
        else:
            measured = first.measured_error(
                lambda: constants(compute()) - found, np.where(is_in_doubt, allowed, np.inf)
            )
        error = np.where(is_in_doubt, measured, error)
    return np.where((error <= allowed) & np.isfinite(found), found, np.nan)


def _shift(compute: Callable[..., Value], first: SeriesArray, places: np.ndarray) -> Value:
    """How far a run on some points moves them, or infinity where it says nothing of the first.

    Fewer points may take a stabler algorithm, which shows in a far lower bound.
    """
    again, before = SeriesArray.of(compute(places), 1), first.moved(lambda a: a[..., places])
    is_alike = again.errors[0] * _SAME_ROUTE >= before.errors[0]
    return np.where(is_alike, again.terms[0] - before.terms[0], np.inf)


class SeriesArray(NDArrayOperatorsMixin):
    """``terms[k]`` is the array of kth coefficients, and ``errors[k]`` bounds it in ``UNIT``s.

    Inequalities look at the constant terms, and equality at all. A result has as many terms as its
    shortest operand. What NumPy cannot do with a series raises ``Unstable``.
    """

    __slots__ = ("errors", "terms")

    def __init__(self, terms: np.ndarray, errors: np.ndarray) -> None:
        self.terms, self.errors = terms, errors

    @classmethod
    def of(cls, value: Value, length: int) -> SeriesArray:
        """A series cut or padded to this length, or a plain array as a constant series."""
        if not isinstance(value, SeriesArray):
            first = np.asarray(value, dtype=float)[None]
            value = cls(first, PLAIN_ERROR * abs(first))
        if (known := len(value.terms)) >= length:
            return cls(value.terms[:length], value.errors[:length])
        terms, errors = np.zeros((2, length, *value.shape))
        terms[:known], errors[:known] = value.terms, value.errors
        return cls(terms, errors)

    def coefficients(self) -> SeriesArray:
        """The terms along a new first axis, as numbers that keep their error bounds."""
        return SeriesArray(self.terms[None], self.errors[None])

    def starting_at(self, constant: Value) -> SeriesArray:
        """The series with another constant term, which was found without cancellation."""
        result = SeriesArray(self.terms.copy(), self.errors.copy())
        first = SeriesArray.of(constant, 1)
        result.terms[0], result.errors[0] = first.terms[0], first.errors[0]
        return result

    def less_constants(self) -> SeriesArray:
        """The series past its constant term. That term's error stays, and so is passed on."""
        rest = SeriesArray(self.terms.copy(), self.errors)
        rest.terms[0] = 0
        return rest

    def moved(self, function: Callable[[np.ndarray], np.ndarray]) -> SeriesArray:
        """The result of a function that only rearranges entries, given the axis of terms too."""
        return SeriesArray(function(self.terms), function(self.errors))

    def mapped(
        self, linear: Callable[..., np.ndarray], *plain: np.ndarray, at_once: bool = False
    ) -> SeriesArray:
        """``linear(self, *plain)``, for a function that only adds and multiplies.

        It is given the terms one by one, or ``at_once`` along a new first axis.
        """

        def of(terms: np.ndarray, *others: np.ndarray) -> np.ndarray:
            if at_once:
                return linear(terms, *others)
            return np.stack([linear(term, *others) for term in terms])

        own = _live(self)
        terms = of(_rounded(own).terms, *plain)
        if not _is_bounded.get():
            return _unbounded(terms)
        return SeriesArray(terms, of(_slack(own, 1 + PLAIN_ERROR * len(plain)), *map(abs, plain)))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.terms.shape[1:]

    @property
    def ndim(self) -> int:
        return self.terms.ndim - 1

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[SeriesArray]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, index: Any) -> SeriesArray:
        place = _behind_terms(index)
        return SeriesArray(self.terms[place], self.errors[place])

    def __setitem__(self, index: Any, value: Value) -> None:
        target, length = _behind_terms(index), len(self.terms)
        known = len(value.terms) if isinstance(value, SeriesArray) else length
        source = _with_ndim(SeriesArray.of(value, length), self.terms[target].ndim - 1)
        self.terms[target], self.errors[target] = source.terms, source.errors
        self.terms, self.errors = self.terms[:known], self.errors[:known]

    def __getattr__(self, name: str) -> Any:
        raise _NotOnSeries(name)

    def __float__(self) -> float:
        raise Unstable

    def __add__(self, other: Value) -> Any:
        return _rounded(_add(self, other)) if _most_terms.get() else np.add(self, other)

    def __mul__(self, other: Value) -> Any:
        """These two skip NumPy's dispatch, which costs as much as the work on a short array."""
        return _rounded(_multiply(self, other)) if _most_terms.get() else np.multiply(self, other)

    def copy(self) -> SeriesArray:
        return self.moved(np.copy)

    def reshape(self, *shape: Any) -> SeriesArray:
        whole = shape[0] if isinstance(shape[0], tuple) else shape
        return self.moved(lambda array: array.reshape(len(array), *whole))

    @property
    def T(self) -> SeriesArray:  # noqa: N802 - NumPy's name
        return self.moved(lambda array: array.transpose(0, *range(self.ndim, 0, -1)))

    def all(self) -> bool:
        return bool(np.all(self != 0))

    def swapaxes(self, first: int, second: int) -> SeriesArray:
        return self.moved(lambda array: array.swapaxes(_axis(first), _axis(second)))

    def sum(self, axis: Any = None, **options: Any) -> SeriesArray:
        if options or not isinstance(axis, int):
            raise Unstable
        slack = self.errors + abs(self.terms)
        return SeriesArray(self.terms.sum(_axis(axis)), slack.sum(_axis(axis)))

    def any(self) -> bool:
        return bool(np.any(self != 0))

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        if varies(self):
            raise Unstable
        return np.array(self.terms[0])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Value, **options: Any) -> Any:
        if "out" in options and varies(self):
            (target,) = options.pop("out")
            if options or not isinstance(target, SeriesArray):
                raise Unstable
            target[...] = ufunc(*inputs)
            return target
        if not varies(self) or ufunc.__name__ in _TESTS:
            if any(isinstance(target, SeriesArray) for target in options.get("out", ())):
                del options["out"]  # the series keeps its other terms for later
            return getattr(ufunc, method)(*map(constants, inputs), **options)
        if method != "__call__" or options or ufunc.__name__ not in _UFUNCS:
            raise Unstable
        result = _UFUNCS[ufunc.__name__](*inputs)
        return result if ufunc is np.negative else _rounded(result)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        if not varies(self) or function in (np.shape, np.ndim):
            return function(*map(_all_constants, inputs), **options)
        if function not in _FUNCTIONS:
            raise Unstable
        return _FUNCTIONS[function](*inputs, **options)


def from_coefficients(vector: Value) -> SeriesArray:
    """The inverse of ``SeriesArray.coefficients``."""
    return SeriesArray.of(vector, 1).moved(lambda array: array[0])


def _all_constants(value: Value) -> Value:
    return type(value)(map(constants, value)) if type(value) in (list, tuple) else constants(value)


def _behind_terms(index: Any) -> tuple[Any, ...]:
    if not isinstance(parts := index, tuple):
        return slice(None), index
    if any(isinstance(part, list | np.ndarray) for part in parts):
        places = [k for k, part in enumerate(parts) if isinstance(part, int | list | np.ndarray)]
        if places[-1] - places[0] >= len(places):
            raise Unstable  # NumPy would put such axes ahead of the terms'
    return (slice(None), *parts)


def _axis(axis: int) -> int:
    return axis + (axis >= 0)


def _live(x: SeriesArray) -> SeriesArray:
    most = _most_terms.get()
    return x if len(x.terms) <= most else SeriesArray.of(x, most)


def _with_ndim(x: SeriesArray, ndim: int) -> SeriesArray:
    if (missing := ndim + 1 - x.terms.ndim) <= 0:
        return x
    place = (slice(None), *(None,) * missing)
    return SeriesArray(x.terms[place], x.errors[place])


def alike(*values: Value) -> list[SeriesArray]:
    """The values as series with one length and one number of axes."""
    if len(values) == 2 and type(a := values[0]) is SeriesArray is type(b := values[1]):
        is_whole = len(a.terms) == len(b.terms) <= _most_terms.get()
        if is_whole and a.terms.ndim == b.terms.ndim:
            return [a, b]
    length = min(_most_terms.get(), *[len(x.terms) for x in values if type(x) is SeriesArray])
    series = [SeriesArray.of(value, length) for value in values]
    ndim = max([x.terms.ndim for x in series]) - 1
    return [_with_ndim(x, ndim) for x in series]


def _bounded(x: SeriesArray) -> Bounded:
    return x.terms, x.errors


def _slack(x: SeriesArray, units: int) -> np.ndarray:
    """The bounds, with so many more units of rounding."""
    slack: np.ndarray = abs(x.terms)
    slack *= units
    slack += x.errors
    return slack


def _add(left: Value, right: Value) -> SeriesArray:
    a, b = alike(left, right)
    terms = a.terms + b.terms
    if not _is_bounded.get():
        return _unbounded(terms)
    errors = abs(terms)
    errors += a.errors
    errors += b.errors
    return SeriesArray(terms, errors)


def _multiply(left: Value, right: Value) -> SeriesArray:
    if not isinstance(left, SeriesArray):
        left, right = right, left
    if isinstance(right, SeriesArray):
        a, b = alike(left, right)
        if not _is_bounded.get():
            return _unbounded(series_terms.convolve(a.terms, b.terms))
        return SeriesArray(*series_terms.product(_bounded(a), _bounded(b)))
    x = _with_ndim(_live(left), np.ndim(right))
    if not _is_bounded.get():
        return _unbounded(x.terms * right)
    terms, slack = x.terms * right, _slack(x, 1 + PLAIN_ERROR)
    fits = slack.shape == terms.shape
    return SeriesArray(terms, np.multiply(slack, abs(right), out=slack if fits else None))


def contracted(bilinear: Callable[..., np.ndarray], left: Value, right: Value) -> SeriesArray:
    """A sum of products of two series' entries, which ``bilinear`` forms for plain arrays."""
    a, b = _live(left), _rounded(_live(right))
    own, size = abs(a.terms), abs(b.terms)
    slack = _slack(b, 2)

    def product(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        orders = range(min(len(x), len(y)))
        return np.stack([sum(bilinear(x[j], y[k - j]) for j in range(k + 1)) for k in orders])

    errors = product(own, slack) + product(a.errors, size)
    return SeriesArray(product(_rounded(a).terms, b.terms), errors)


def times_nilpotent_exponential(series: SeriesArray, mean: SeriesArray) -> SeriesArray:
    """A vector of the coefficients of z, times exp(h z) for the part h of ``mean`` past its
    constant. The kth power of h starts at the kth term, so each product is shorter than the last.
    """
    product, mean = alike(series, mean)
    part, product = product, product.copy()
    shifted = mean.moved(lambda array: array[1:])
    for k in range(1, min(len(product.terms), len(product))):
        part = part[:-1] * (shifted if k == 1 else SeriesArray.of(shifted, len(part.terms) - 1) / k)
        product.terms[k:, k:] += part.terms
        if _is_bounded.get():
            product.errors[k:, k:] += part.errors + abs(product.terms[k:, k:])
    if _is_bounded.get():  # the constant's own error is passed on
        product.errors[:, 1:] += abs(product.terms[:, :-1]) * mean.errors[0]
    return _rounded(product)


def _divide(top: Value, bottom: Value) -> SeriesArray:
    if has_only_a_slope(top) and has_only_a_slope(bottom):
        found = SeriesArray(*series_terms.first_order_quotient(*map(_bounded, alike(top, bottom))))
        if np.isfinite(found.errors).all():
            return found
    return _multiply(top, _power(bottom, -1) if isinstance(bottom, SeriesArray) else 1 / bottom)


def _power(base: Value, exponent: Value) -> SeriesArray:
    if isinstance(exponent, SeriesArray):
        return _exp(exponent * np.log(base))
    if np.size(exponent) == 1 and (n := np.ravel(exponent)[0]) >= 0 and n % 1 == 0:
        # Miller's recurrence would divide by the constant term, and cancel.
        result = base if n else SeriesArray.of(np.ones(base.shape), len(base.terms))
        for digit in bin(int(n))[3:]:
            result = result * result * base if digit == "1" else result * result
        return _with_ndim(result, np.ndim(exponent))
    x = _with_ndim(_live(base), np.ndim(exponent))
    if not x.terms[0].all() and np.all((exponent >= 0) & (exponent % 1 == 0)):
        result = _where(exponent % 2 == 1, x, 1.0)
        while (exponent := exponent // 2).any():
            x = x * x
            result = result * _where(exponent % 2 == 1, x, 1.0)
        return result
    return SeriesArray(*series_terms.power(_bounded(x), exponent))


def _exp(x: SeriesArray) -> SeriesArray:
    return SeriesArray(*series_terms.exp(_bounded(_live(x))))


def _expm1(x: SeriesArray) -> SeriesArray:
    first = np.expm1(x.terms[0])
    return _exp(x).starting_at(_number(first, x.errors[0] * np.exp(x.terms[0])))


def _logarithm(x: SeriesArray, first: np.ndarray, error: np.ndarray) -> SeriesArray:
    """log x is the integral of x' / x. ``error`` is that of what ``first`` was found from."""
    x = _live(x)
    first = np.where(series_terms.leaves_zero(x.terms), np.nan, first)  # its exp must not be 0
    result = SeriesArray.of(_number(first, error / abs(x.terms[0])), len(x.terms))
    if len(x.terms) > 1:
        k = np.arange(1.0, len(x.terms)).reshape(-1, *[1] * x.ndim)
        slope = x.moved(lambda array: array[1:] * k) / x
        result.terms[1:], result.errors[1:] = slope.terms / k, (slope.errors + abs(slope.terms)) / k
    return result


def _number(value: np.ndarray, inherited: np.ndarray) -> SeriesArray:
    return SeriesArray(value[None], (inherited + abs(value))[None])


def _where(test: np.ndarray, chosen: Value, otherwise: Value) -> SeriesArray:
    a, b = (_with_ndim(x, np.ndim(test)) for x in alike(chosen, otherwise))
    return SeriesArray(np.where(test, a.terms, b.terms), np.where(test, a.errors, b.errors))


def _extreme(is_chosen: np.ufunc, left: Value, right: Value) -> SeriesArray:
    """The maximum or the minimum, which has no derivative where two different series meet."""
    first, second = constants(left), constants(right)
    result = _where(is_chosen(first, second) | np.isnan(first), left, right)
    result.errors[1:] += np.where((first == second) & (left != right), np.inf, 0)
    return result


def _equal(left: Value, right: Value) -> np.ndarray:
    a, b = alike(left, right)
    return np.asarray((a.terms == b.terms).all(axis=0))


def _gathered(gather: Any, arrays: Sequence[Value], axis: int = 0, dtype: Any = None) -> Value:
    terms, errors = zip(*map(_bounded, alike(*arrays)), strict=True)
    return SeriesArray(gather(terms, _axis(axis)), gather(errors, _axis(axis)))


def broadcast(x: Value, shape: tuple[int, ...]) -> Value:
    """``np.broadcast_to``."""
    if not isinstance(x, SeriesArray):
        return np.broadcast_to(x, shape)
    return _with_ndim(x, len(shape)).moved(lambda a: np.broadcast_to(a, (len(a), *shape)))


def _cumsum(x: SeriesArray, axis: int) -> SeriesArray:
    terms = np.cumsum(x.terms, _axis(axis))
    return SeriesArray(terms, np.cumsum(x.errors + abs(x.terms), _axis(axis)))


def _cumprod(x: SeriesArray, axis: int) -> SeriesArray:
    """By doubling, in a few products of whole arrays."""
    if axis:
        raise Unstable
    result, reach = _live(x).copy(), 1
    while reach < len(result):
        result[reach:] = result[reach:] * result[:-reach]
        reach *= 2
    return result


_TESTS = {"less", "less_equal", "greater", "greater_equal", "isinf", "isnan", "isfinite", "sign"}
_UFUNCS: dict[str, Callable[..., Value]] = {
    "add": _add,
    "subtract": lambda left, right: _add(left, -right),
    "negative": lambda x: SeriesArray(-x.terms, x.errors.copy()),
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "sqrt": lambda x: _power(x, 0.5),
    "exp": _exp,
    "expm1": _expm1,
    "log": lambda x: _logarithm(x, np.log(x.terms[0]), x.errors[0]),
    "log1p": lambda x: _logarithm(1 + x, np.log1p(x.terms[0]), x.errors[0]),
    "maximum": partial(_extreme, np.greater),
    "minimum": partial(_extreme, np.less),
    "absolute": lambda x: _extreme(np.greater, x, -x),
    "equal": _equal,
    "not_equal": lambda left, right: ~_equal(left, right),
}
_FUNCTIONS: dict[Any, Callable[..., Value]] = {
    np.where: _where,
    np.stack: partial(_gathered, np.stack),
    np.concatenate: partial(_gathered, np.concatenate),
    np.broadcast_to: broadcast,
    np.broadcast_arrays: lambda *arrays: [
        broadcast(x, np.broadcast_shapes(*map(np.shape, arrays))) for x in arrays
    ],
    np.atleast_1d: lambda x: _with_ndim(x, 1),
    np.cumsum: _cumsum,
    np.cumprod: _cumprod,
    np.take: lambda x, places, axis: x.moved(lambda array: np.take(array, places, _axis(axis))),
}
