"""Evaluates a formula in doubles over arrays of points, and falls back where doubles cannot."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, ClassVar, Generic, TypeVar, overload

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import Formula, Value
from ..arithmetic.domains.base import Unstable
from ..arithmetic.domains.doubles import Attempt, DoubleDomain, FewerPoints
from ..arithmetic.fallback import Point, proven_doubles
from ..arithmetic.parameters import Condition, conditions
from ..support.errors import ExactEpiError, LimitError, ParameterError, PrecisionError, brief
from .programs.machine import require_numba
from .programs.recordings import Recordings, are_within
from .programs.runners import FAILURES, Interpreted
from .ranges import points_for_balls

_BLOCK = 1024  # points at a time, so that a block's arrays stay in cache
_LARGE_BLOCK = 30 << 20  # bytes, just under the most that glibc takes notice of
_FEW_POINTS = 64  # past which a batch in NumPy is quicker than any program in the interpreter
_EXTRA_TAIL_BITS = 50, 150

Result = TypeVar("Result")


def in_doubles(formula: Formula, columns: Mapping[sp.Symbol, Value], points: int) -> Value:
    """The formula at each point, with the points' axis last. NaN marks where doubles fail."""
    if points > _FEW_POINTS:
        _keep_freed_memory()
    d = DoubleDomain(columns, points)
    with np.errstate(all="ignore"):
        result = np.asarray(formula(d), dtype=float)
        result = np.broadcast_to(result, (*result.shape[:-1], points))
        return _retried(formula, d, result.copy()) if d.attempt.retry_may_help else result


def _retried(formula: Formula, d: DoubleDomain, result: Value) -> Value:
    """A small probability may need the sizes that were left out, or a root the last bits of a
    transform, and balls are far dearer.
    """
    for bits in _EXTRA_TAIL_BITS:
        failed = np.flatnonzero(np.isnan(result).reshape(-1, d.points).any(axis=0))
        if not len(failed):
            break
        again = DoubleDomain(d.restricted(failed).bindings, len(failed))
        again.attempt = Attempt(is_retry=True, tail_bits=bits)
        try:
            result[..., failed] = formula(again)
        except (Unstable, LimitError):
            break
    return result


@cache
def _keep_freed_memory() -> None:
    """glibc hands large blocks back to the system until it has seen a larger one freed. Faulting
    their pages in again would cost a fifth of a batch's time.
    """
    np.empty(_LARGE_BLOCK, dtype=np.uint8)


@dataclass(frozen=True)
class Vectorised(Generic[Result]):
    """The NumPy function that ``Quantity.lambdify`` returns.

    A recorded program serves single points and short arrays, or all arrays if it is ``compiled``.
    Whatever it does not serve, the formula itself does.
    """

    formula: Formula
    shape: tuple[int, ...]
    symbols: tuple[sp.Symbol, ...]
    compiled: bool = False

    _latest: ClassVar[Callable[..., Any]] = staticmethod(lambda *_: None)
    """An instance keeps here the program that it used last, which gives None outside its box."""

    def __post_init__(self) -> None:
        if not isinstance(self.compiled, bool | np.bool_):
            raise ParameterError(f"compiled must be True or False, got {brief(self.compiled)}")
        if self.compiled:
            require_numba()

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @overload
    def __call__(self, *arguments: float) -> Result: ...
    @overload
    def __call__(self, *arguments: ArrayLike) -> NDArray[np.float64]: ...
    def __call__(self, *arguments: ArrayLike) -> Any:
        try:
            if (result := self._latest(*arguments)) is not None:
                return result
        except (*FAILURES, TypeError):  # TypeError: too many arguments or too few
            pass
        arrays = self._broadcast(arguments)
        return self._by_programs(arrays) if self._programs_pay(arrays) else self._unrecorded(arrays)

    def _programs_pay(self, arrays: tuple[np.ndarray, ...]) -> bool:
        points = arrays[0].size if arrays else 0
        if self.compiled or not 0 < points <= _FEW_POINTS:
            return bool(self.compiled and points)
        first = [array.item(0) for array in arrays]
        if not self._recordings.covers(first):
            return False
        # In a range that is cut, one array might need many programs.
        runner = self._recordings.around(first, may_cut=points == 1)[1]
        return runner is not None and runner.beats_a_batch(points)

    @cached_property
    def _recordings(self) -> Recordings:
        return Recordings(self.formula, self.symbols, self._conditions, self.compiled, self._agrees)

    def _agrees(self, runner: Interpreted, point: Sequence[float]) -> bool:
        """A formula that uses NumPy in some unforeseen way must not be recorded wrongly."""
        try:
            found = runner.at_point(*point)
            columns = {symbol: np.array([x]) for symbol, x in zip(self.symbols, point, strict=True)}
            expected = in_doubles(self.formula, columns, 1)[..., 0]
        except (*FAILURES, Unstable, ExactEpiError):
            return True
        return bool((np.isnan(expected) | np.isclose(found, expected, 1e-8, 1e-13)).all())

    def _by_programs(self, arrays: tuple[np.ndarray, ...]) -> Value:
        points = np.empty((arrays[0].size, len(arrays)))
        for column, array in zip(points.T, arrays, strict=True):
            column[:] = array.ravel()
        result = np.empty((len(points), *self.shape))
        is_found = np.zeros(len(points), dtype=bool)
        waiting = np.flatnonzero(are_within(self._recordings.ranges, points))
        while len(waiting):
            box, runner = self._recordings.around(points[waiting[0]].tolist())
            is_inside = are_within(box, points[waiting])
            places, waiting = waiting[is_inside], waiting[~is_inside]
            if runner:
                vars(self)["_latest"] = runner.at_point
                result[places], is_found[places] = runner.at_points(points[places])
        if not is_found.all():
            result[~is_found] = self._unrecorded(tuple(points[~is_found].T))
        return result.reshape((*arrays[0].shape, *self.shape))[()]

    def _unrecorded(self, arrays: tuple[np.ndarray, ...]) -> Value:
        """The function at arrays of one shape, without recording a program."""
        grid = arrays[0].shape if arrays else ()
        columns = {symbol: a.ravel() for symbol, a in zip(self.symbols, arrays, strict=True)}
        result = np.empty((int(np.prod(grid)), *self.shape))
        with np.errstate(all="ignore"):
            special = points_for_balls(
                DoubleDomain(columns), self._conditions if len(result) else ()
            )
        if special:
            ordinary = np.delete(np.arange(len(result)), list(special))
            rest = {symbol: column[ordinary] for symbol, column in columns.items()}
            result[ordinary] = self._filled(result[ordinary], rest)
        else:
            self._filled(result, columns)
        for place, point in special.items():
            result[place] = self._from_balls(point)
        return result.reshape((*grid, *self.shape))[()]

    @cached_property
    def _conditions(self) -> tuple[Condition, ...]:
        return tuple(conditions(self.formula))

    def _filled(self, result: np.ndarray, columns: Mapping[sp.Symbol, Value]) -> np.ndarray:
        start, block = 0, _BLOCK
        while start < len(result):
            rows = result[start : start + block]
            part = {symbol: column[start : start + block] for symbol, column in columns.items()}
            try:
                rows[:] = np.moveaxis(in_doubles(self.formula, _shared(part), len(rows)), -1, 0)
            except FewerPoints as request:
                block = request.points
                continue
            except Unstable:
                rows[:] = np.nan
            for row in np.flatnonzero(np.isnan(rows.reshape(len(rows), -1)).any(axis=1)):
                rows[row] = self._from_balls({s: column[row] for s, column in part.items()})
            start += block
        return result

    def _broadcast(self, arguments: tuple[ArrayLike, ...]) -> tuple[np.ndarray, ...]:
        names = ", ".join(map(str, self.symbols))
        if len(arguments) != len(self.symbols):
            raise ParameterError(
                f"expected one argument for each of ({names}), got {len(arguments)}"
            )
        arrays = [
            _as_doubles(s, argument) for s, argument in zip(self.symbols, arguments, strict=True)
        ]
        try:
            return tuple(np.broadcast_arrays(*arrays))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise ParameterError(
                f"({names}) must broadcast together, got shapes {shapes}"
            ) from None

    def _from_balls(self, point: Point) -> Value:
        try:
            return proven_doubles(self.formula, point)
        except PrecisionError as error:
            where = ", ".join(f"{symbol} = {value}" for symbol, value in point.items())
            raise PrecisionError(f"at {where}, {error}") from None


def _as_doubles(symbol: sp.Symbol, argument: ArrayLike) -> np.ndarray:
    try:
        array = None if np.iscomplexobj(argument) else np.asarray(argument, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or np.isnan(array).any():
        raise ParameterError(f"{symbol} must be real numbers, not NaN, got {brief(argument)}")
    return array


def _shared(columns: Mapping[sp.Symbol, Value]) -> dict[sp.Symbol, Value]:
    """A column that does not vary is cut to one entry, so work on it is done once."""
    return {
        s: column[:1] if (column == column[0]).all() else column for s, column in columns.items()
    }
