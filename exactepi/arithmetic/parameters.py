"""Validated, frozen parameter holders, and the walks over them that quantities need."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, ItemsView, Iterable, Iterator, Mapping
from dataclasses import dataclass
from types import MethodType
from typing import (
    TYPE_CHECKING,
    Any,
    Generic,
    Self,
    SupportsIndex,
    TypeAlias,
    TypeVar,
    dataclass_transform,
)

import sympy as sp

from ..support import limits
from ..support.errors import ParameterError, brief
from .numbers import Number, Range, log_or_infinity, parse_integer, parse_number, parse_operand
from .signs import Unevaluated, known_sign

Given = TypeVar("Given")
Stored = TypeVar("Stored")


class Parsed(Generic[Given, Stored]):
    """Tells type checkers that a constructor takes a ``Given`` and stores it as a ``Stored``."""

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: object) -> Stored: ...

        def __set__(self, instance: object, value: Given) -> None: ...


NumberField: TypeAlias = Parsed[Number, sp.Expr]
IntegerField: TypeAlias = Parsed[SupportsIndex, int]


@dataclass_transform()
def parametric(
    *, kw_only: bool = False, repr: bool = True
) -> Callable[[type[Stored]], type[Stored]]:
    """Makes a ``Parametric`` a frozen dataclass. mypy would not read ``Parsed`` in a plain one."""

    def decorate(cls: Any) -> Any:
        cls = dataclass(frozen=True, kw_only=kw_only, repr=repr)(cls)
        if issubclass(cls, Parametric):
            cls.__hash__ = _hashed_once(cls.__hash__)
        return cls

    return decorate


def _hashed_once(compute: Callable[[Any], int]) -> Callable[[Any], int]:
    """Domains look their work up by parameters, and SymPy is slow to hash a fraction."""

    def kept_hash(self: Any) -> int:
        found: int | None = self.__dict__.get("_hash")
        if found is None:
            found = self.__dict__["_hash"] = compute(self)
        return found

    return kept_hash


def default(value: object) -> Any:
    """The default of a ``Parsed`` field."""
    return value


@dataclass(frozen=True)
class Condition:
    """A check that must wait until the symbols in ``value`` are given numbers."""

    name: str
    value: sp.Expr
    allowed: Range


class Parametric:
    """Base of ``parametric`` classes whose fields are SymPy values, tuples or other Parametrics.

    ``__post_init__`` validates through the methods below and must accept its own output,
    because substitution builds the object again from its fields.
    """

    _conditions: tuple[Condition, ...] = ()
    """The checks that wait for symbols to be given numbers."""

    def __getstate__(self) -> dict[str, object]:
        """Only the parameters are stored, so that a pickle does not depend on what was cached."""
        kept = {*_fields(self), "_conditions"}
        return {name: value for name, value in vars(self).items() if name in kept}

    def __setstate__(self, state: dict[str, object]) -> None:
        kept = {*self.__dataclass_fields__, "_conditions"}  # type: ignore[attr-defined]
        vars(self).update((name, value) for name, value in state.items() if name in kept)

    def subs(
        self,
        values: Mapping[sp.Symbol, Number] | Iterable[tuple[sp.Symbol, Number]] | sp.Symbol,
        value: Number | None = None,
    ) -> Self:
        """A copy with values for symbols, which are checked as the constructor would check them.

        As in SymPy, give a dict, or a symbol and its value, or a list of pairs to put in one after
        another. A value is a number, an expression or a scalar quantity.
        """
        result = self
        for step in _substitutions(values, value):
            for symbol in step:
                result._refuse_namesake(require_symbol("each key of subs", symbol))
            exact = {s: parse_operand(s.name, given) for s, given in step.items()}
            result = substitute(result, exact)
        return result

    def _refuse_namesake(self, symbol: sp.Symbol) -> None:
        """Refuse a symbol that only looks like one of the parameters."""
        free = free_symbols(self)
        if symbol not in free and any(other.name == symbol.name for other in free):
            raise ParameterError(
                f"the model's symbol {symbol} has other assumptions than the {symbol} given, "
                "so SymPy tells them apart; pass the model's own"
            )

    def _set(self, field: str, value: object) -> None:
        """Store a field's parsed value."""
        object.__setattr__(self, field, value)
        vars(self).pop("_hash", None)

    def _check(self, name: str, value: object, allowed: Range) -> sp.Expr:
        """Parse ``value``, and remember its range for the functions that lambdify makes."""
        exact = parse_number(name, value, allowed)
        if exact.free_symbols:
            self._set("_conditions", (*self._conditions, Condition(name, exact, allowed)))
        return exact

    def _parse(self, field: str, allowed: Range) -> None:
        """``_check`` a field, and store it."""
        self._set(field, self._check(field, getattr(self, field), allowed))

    def _parse_integer(self, field: str, low: int = 0, limit: int | None = None) -> None:
        """Check and store a field that is a whole number."""
        self._set(field, parse_integer(field, getattr(self, field), low, limit))

    def _bound_symbols(self) -> frozenset[sp.Symbol]:
        """Symbols that appear in the fields but are not parameters."""
        return frozenset()


@parametric()
class Argument(Parametric):
    """A method's argument, such as the s of a PGF, that keeps its range under substitution."""

    name: str
    value: NumberField
    allowed: Range

    def __post_init__(self) -> None:
        self._set("value", self._check(self.name, self.value, self.allowed))


def require_symbol(name: str, symbol: object) -> sp.Symbol:
    if not isinstance(symbol, sp.Symbol):
        raise ParameterError(f"{name} must be a SymPy Symbol, got {brief(symbol)}")
    return symbol


def _substitutions(values: Any, value: object) -> list[Mapping[Any, Any]]:
    if value is not None:
        return [{require_symbol("the first of two arguments to subs", values): value}]
    if isinstance(values, Mapping):
        return [values]
    pairs: list[Any] = [*values] if isinstance(values, list | tuple | zip | ItemsView) else [None]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ParameterError(
            "subs takes a dict of symbols and values, a list of such pairs, or a symbol and its "
            f"value, got {brief(values)}"
        )
    return [{require_symbol("each key of subs", symbol): given} for symbol, given in pairs]


def structure(item: object) -> Hashable:
    """What tells ``item`` from any other. Python tells two equal models' methods apart."""
    if isinstance(item, Parametric | MethodType | tuple):
        kind: Any = getattr(item, "__func__", type(item))
        return (kind, *map(structure, _parts(item)))
    return item


def free_symbols(item: object) -> frozenset[sp.Symbol]:
    if isinstance(item, sp.Basic):
        return frozenset(item.free_symbols)
    found = frozenset().union(*map(free_symbols, _parts(item)))
    return found - item._bound_symbols() if isinstance(item, Parametric) else found


def require_values(item: object, advice: str, given: Iterable[sp.Symbol] = ()) -> None:
    """Refuse ``item`` if it has a free symbol that is not ``given``."""
    if missing := sorted(symbol.name for symbol in free_symbols(item) - set(given)):
        raise ParameterError(f"the symbol {' and '.join(missing)} has no value; {advice}")


def conditions(item: object) -> Iterator[Condition]:
    """The pending checks that involve free symbols alone."""
    if isinstance(item, sp.Basic) and item.args:
        leaves = sorted(item.atoms(Unevaluated), key=sp.default_sort_key)
        item = tuple(leaf.quantity for leaf in leaves if leaf.free_symbols)
    pending = [condition for part in _parts(item) for condition in conditions(part)]
    if isinstance(item, Parametric):
        bound = item._bound_symbols()
        pending = [c for c in (*pending, *item._conditions) if not c.value.free_symbols & bound]
    return iter(dict.fromkeys(pending))


def substitute(item: Any, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """``item`` with the values put in, rebuilt through its constructors so that they check."""
    if not free_symbols(item) & values.keys():
        return item
    if isinstance(item, sp.Basic):
        for power in item.atoms(sp.Pow):
            if power.exp.free_symbols:
                _require_short_power(*substitute(power.args, values))
        # A probability of 1 must give an infinite rate, which SymPy's own log would not.
        logs = {log: log_or_infinity(log.args[0].subs(values)) for log in item.atoms(sp.log)}
        infinite = {log: value for log, value in logs.items() if value == -sp.oo}
        result = _with_choices_made(item, values).xreplace(infinite).subs(values, simultaneous=True)
        if result.has(sp.nan):
            idle = {p: sp.S.Zero for p in item.atoms(sp.Mul) if _is_no_contact(p, values)}
            return substitute(item.xreplace(idle), values) if idle else result
        return result
    if isinstance(item, MethodType):
        return MethodType(item.__func__, substitute(item.__self__, values))
    if isinstance(item, tuple):
        return tuple(substitute(part, values) for part in item)
    inner = {symbol: values[symbol] for symbol in free_symbols(item) & values.keys()}
    return _rebuilt(apart_from(item, tuple(inner.values())), inner)


def apart_from(item: Any, other: object) -> Any:
    """``item``, with primes on those of its bound symbols that would capture one of ``other``."""
    if not (clashes := item._bound_symbols() & free_symbols(other)):
        return item
    taken, renamed = {symbol.name for symbol in free_symbols((*_parts(item), other))}, {}
    for symbol in clashes:
        name = symbol.name
        while name in taken:
            name += "'"
        taken.add(name)
        renamed[symbol] = sp.Symbol(name, **symbol.assumptions0)
    return _rebuilt(item, renamed)


def _rebuilt(item: Any, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
    fields = {field: substitute(value, values) for field, value in _fields(item).items()}
    return dataclasses.replace(item, **fields)


def _require_short_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """SymPy multiplies out a fraction's power, however long it is."""
    if base.is_Rational and exponent.is_Rational and abs(base) not in (0, 1):
        bits = int(abs(exponent)) * max(abs(base.p), base.q).bit_length()
        advice = "use lambdify, which does not multiply it out"
        limits.require_at_most("a power's length in bits", bits, limits.EXACT_POWER_BITS, advice)


def _with_choices_made(item: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Each Abs, Min and Max that the values settle is replaced by its proven choice.

    SymPy would choose by a rough evaluation, which takes loggamma(1 + 1e-9) for 0.
    """

    def chosen(node: sp.Expr) -> sp.Expr:
        if not node.free_symbols or not node.free_symbols <= values.keys():
            return node
        options = (node.args[0], -node.args[0]) if isinstance(node, sp.Abs) else node.args
        numbers = {option: substitute(option, values) for option in options}
        if any(number.has(sp.nan, sp.zoo) for number in numbers.values()):
            return sp.nan
        best, direction = options[0], -1 if isinstance(node, sp.Min) else 1
        for option in options[1:]:
            lead = numbers[option] - numbers[best]
            if not lead.is_number or (sign := known_sign(lead)) is None:
                return node
            best = option if sign == direction else best
        return best

    kinds = (sp.Abs, sp.Min, sp.Max)
    return item.replace(lambda part: isinstance(part, kinds), chosen) if item.has(*kinds) else item


def _is_no_contact(product: sp.Mul, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether it is 0 times infinity, with no symbol in common that could make it a limit."""
    factors = {factor: substitute(factor, values) for factor in product.args}
    zeros = [f for f, value in factors.items() if value == 0]
    infinite = [f for f, value in factors.items() if value in (sp.oo, -sp.oo)]
    if not (zeros and infinite) or any(f.as_base_exp()[1].is_negative for f in zeros):
        return False
    is_defined = not any(value.has(sp.nan, sp.zoo) for value in factors.values())
    return is_defined and not free_symbols(tuple(zeros)) & free_symbols(tuple(infinite))


def _parts(item: object) -> tuple[object, ...]:
    if isinstance(item, Parametric):
        return tuple(_fields(item).values())
    if isinstance(item, MethodType):
        return (item.__self__,)
    return item if isinstance(item, tuple) else ()


def _fields(item: Any) -> dict[str, object]:
    stored = vars(item)  # as an attribute, a law's mean is a quantity too
    names = (field.name for field in dataclasses.fields(item) if field.init)
    return {name: stored[name] if name in stored else getattr(item, name) for name in names}
