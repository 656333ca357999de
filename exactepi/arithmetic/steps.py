"""Keeps the long or irrational parts of a closed form whole, as the papers keep q_j = phi(j rate).

SymPy multiplies radicals out, walks every copy of a shared subexpression, and searches long sums
for their signs. A ``Step`` shows it none of that: it is one node, which holds only the symbols that
it depends on. ``written_out`` puts the definitions back at the end, without multiplying out.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cmp_to_key, lru_cache, reduce
from typing import Any
from weakref import WeakValueDictionary

import sympy as sp
from flint import acb
from sympy.core.relational import Relational
from sympy.functions.elementary.miscellaneous import MinMaxBase
from sympy.functions.elementary.piecewise import ExprCondPair

from ..support import limits
from .domains.base import Domain, FormulaExpression
from .precision import flint_precision
from .signs import Undecided, enclosure
from .sums import summed

SHORT = 300
"""The length up to which SymPy may rearrange an expression as it likes."""
_MAX_OPEN_NODES = 40
_MAX_SORTED = 2000  # operands, as SymPy is slow to compare them
_MAX_FOLDED_NODES = 400  # a shorter Piecewise stays in sight, so that its cases can be merged
_SIGN_BITS = (64, 256, 2048)
_SIGN_FACTS = [f"extended_{non}{side}" for non in ("", "non") for side in ("positive", "negative")]
_NEVER_HIDDEN = (sp.oo, -sp.oo, sp.nan, sp.zoo)  # formulas look for these

_steps: WeakValueDictionary[sp.Expr, Step] = WeakValueDictionary()
_serials = itertools.count()


class Step(sp.Expr, FormulaExpression):
    """A name for ``definition``. Equal definitions share one, and only earlier steps are in it."""

    is_commutative = True
    definition: sp.Expr
    full_length: int
    is_sealed: bool
    """Whether multiplying it out is known to take too long."""
    _serial: int
    _balls: dict[int, acb]
    _replaced: dict[tuple[sp.Basic, ...], sp.Expr]

    def __new__(cls, definition: sp.Expr) -> Step:
        step = _steps.get(definition)
        if step is None:
            require_length(definition)
            step = super().__new__(cls, *sorted(_symbols(definition), key=sp.default_sort_key))
            step.definition, step.is_sealed = definition, is_sealed(definition)
            step.full_length = length(definition)
            step._serial, step._balls, step._replaced = next(_serials), {}, {}
            _steps[definition] = step
        return step

    @property
    def func(self) -> Callable[..., sp.Expr]:
        """SymPy substitutes by calling this with new arguments."""
        return self._at

    def _at(self, *values: sp.Basic) -> sp.Expr:
        if values == self.args:
            return self
        if values not in self._replaced:
            changed = {old: new for old, new in zip(self.args, values, strict=True) if old != new}
            self._replaced[values] = kept_whole(self.definition.xreplace(changed), self.is_sealed)
        return self._replaced[values]

    def _hashable_content(self) -> tuple[int]:
        return (self._serial,)

    def class_key(self) -> tuple[int, int, str]:
        return 5, 0, f"Step{self._serial:020}"

    def _in_domain(self, d: Domain) -> Any:
        return d(self.definition)

    def _sympystr(self, _: object) -> str:
        return f"q_{self._serial}"

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return kept_whole(self.definition.diff(symbol), self.is_sealed)

    def _eval_is_real(self) -> bool | None:
        try:
            return None if self.args else self._ball(_SIGN_BITS[0]).imag.is_zero() or None
        except Undecided:
            return None

    def _eval_evalf(self, bits: int) -> sp.Expr | None:
        if not self._eval_is_real():  # SymPy's own is_real would come back here for a sign
            return None
        for extra in _SIGN_BITS:
            ball = self._ball((bits | 255) + extra).real
            if ball.rel_accuracy_bits() > bits:
                mantissa, exponent = map(int, ball.mid().man_exp())
                return sp.Float(mantissa, precision=bits) * sp.Float(2, precision=bits) ** exponent
        return None

    def _ball(self, bits: int) -> acb:
        if bits not in self._balls:
            self._balls[bits] = _ball_of(self.definition, bits)
        return self._balls[bits]


def kept_whole(expression: sp.Expr, sealed: bool = False) -> sp.Expr:
    """A step for an expression that SymPy would be slow on, and any other as it is."""
    if not isinstance(expression, sp.Expr) or not expression.args:
        return expression
    if not isinstance(expression, Step):
        nodes = length(expression, False)
        is_slow = sealed or nodes > _MAX_OPEN_NODES or _shows(expression, _is_slow)
        if not is_slow or _shows(expression, _is_infinite):
            return expression
        if nodes <= _MAX_FOLDED_NODES and _shows(expression, _is_piecewise):
            return expression
        expression = Step(expression)
    expression.is_sealed |= sealed
    return expression


def whole_dot(left: Iterable[Any], right: Iterable[Any]) -> sp.Expr:
    """A sum of products, kept whole. SymPy would search each factor of a 0 for an infinity."""
    pairs = list(zip(left, right, strict=True))
    if any(factor is sp.nan for pair in pairs for factor in pair):
        return sp.nan
    products = (
        kept_whole(a) * kept_whole(b)
        for a, b in pairs
        if not ((a == 0 and is_finite_form(b)) or (b == 0 and is_finite_form(a)))
    )
    return kept_whole(sp.Add(*products))


def is_high_radical(node: sp.Basic) -> bool:
    """Whether it is a root beyond the square root."""
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.q > 2)


def has_steps(expression: sp.Basic) -> bool:
    return length(expression) != length(expression, False) or isinstance(expression, Step)


def is_sealed(expression: sp.Basic) -> bool:
    return any(step.is_sealed for step in steps_in(expression))


def steps_in(expression: sp.Basic) -> list[Step]:
    """The steps that an expression names directly."""
    return [node for node in _open_nodes(expression) if isinstance(node, Step)]


@lru_cache(maxsize=1 << 16)
def length(expression: sp.Basic, in_full: bool = True) -> int:
    """The number of nodes, with the steps written out or as one node each."""
    if isinstance(expression, Step):
        return expression.full_length if in_full else 1
    return 1 + sum(length(part, in_full) for part in expression.args)


@lru_cache(maxsize=1 << 16)
def _symbols(expression: sp.Basic) -> frozenset[sp.Basic]:
    """Its free symbols. SymPy finds those of a sum by rebuilding it, each time that it is met."""
    if expression.is_Add or expression.is_Mul or expression.is_Pow:
        return frozenset().union(*map(_symbols, expression.args))
    return frozenset(expression.free_symbols)


def require_length(expression: sp.Basic, most: int = limits.EXACT_LENGTH) -> None:
    what = "the number of operations and operands in a closed form"
    limits.require_at_most(what, length(expression), most, limits.BEYOND_EXACT)


def nonzero_sign(number: sp.Expr) -> int | None:
    """The sign of a number, if a ball around it leaves out 0."""
    for bits in _SIGN_BITS:
        try:
            ball = _ball_of(number, bits)
        except Undecided:
            break
        if ball.is_finite() and ball.imag.is_zero() and 0 not in ball.real:
            return 1 if ball.real > 0 else -1
    return None


def written_out(expression: sp.Basic, done: dict[sp.Basic, sp.Basic] | None = None) -> Any:
    """The expression with no step left in it. Its short parts take SymPy's usual form."""
    done = {} if done is None else done
    if isinstance(expression, Step):
        return written_out(expression.definition, done)
    if not expression.args or isinstance(expression, sp.CRootOf):
        return expression
    if expression not in done:
        parts = [written_out(part, done) for part in expression.args]
        is_same = tuple(parts) == expression.args
        done[expression] = expression if is_same else _rebuilt(expression, parts)
        if isinstance(done[expression], sp.Sum):
            done[expression] = summed(done[expression])
    return done[expression]


def _rebuilt(node: sp.Basic, parts: list[sp.Basic]) -> sp.Basic:
    if isinstance(node, sp.Piecewise | ExprCondPair | sp.Determinant):
        return sp.Basic.__new__(type(node), *parts)
    if isinstance(node, sp.And) and length(node) > SHORT:  # which would sort every term
        return reduce(lambda rest, test: sp.Basic.__new__(sp.ITE, test, rest, sp.false), parts)
    if isinstance(node, Relational | MinMaxBase | sp.And | sp.Or | sp.polylog):
        return node.func(*parts, evaluate=False)  # SymPy must not judge signs
    if node.is_Pow and not node.exp.is_Integer:
        with_unknown_sign(parts[0])
    if length(node, True) <= SHORT:
        return node.func(*parts)
    if node.is_Add or node.is_Mul:
        operands = in_usual_order([a for part in parts for a in node.make_args(part)])
        return node.func(*operands, evaluate=False)
    if node.is_Pow or isinstance(node, sp.Function):
        return node.func(*parts, evaluate=False)
    return node.func(*parts)


def with_facts(expression: sp.Expr, **facts: bool | None) -> sp.Expr:
    """Tell SymPy what is proven of it, or with None what is not worth asking."""
    expression._assumptions = known = expression._assumptions.copy()
    known.deduce_all_facts({name: fact for name, fact in facts.items() if name not in known})
    return expression


def with_unknown_sign(product: sp.Expr) -> sp.Expr:
    """For its root. SymPy may take minutes over a long sum that holds irrational numbers."""
    for factor in sp.Mul.make_args(product):
        total = factor.as_base_exp()[0]
        is_long = total.is_Add and not total.is_number and length(total) > _MAX_OPEN_NODES
        if is_long and _shows(total, _is_irrational):
            with_facts(total, **dict.fromkeys(_SIGN_FACTS))
    return product


def _is_irrational(node: sp.Basic) -> bool:
    return bool(node.is_number and not node.is_Number)


def in_usual_order(operands: list[Any]) -> list[Any]:
    """As SymPy keeps a sum's or a product's, so that a copy which it rebuilds compares equal."""
    if len(operands) > _MAX_SORTED:
        return operands
    others = sorted((a for a in operands if not a.is_Number), key=cmp_to_key(sp.Basic.compare))
    return [a for a in operands if a.is_Number] + others


def _ball_of(number: sp.Expr, bits: int) -> acb:
    known = {step: step._ball(bits) for step in steps_in(number)}
    with flint_precision(bits):
        return enclosure(number, known)


def is_finite_form(value: Any) -> bool:
    """Whether no infinity shows, other than as the limit of a sum."""
    return not _shows(sp.S(value), _is_infinite)


@lru_cache(maxsize=1 << 16)
def _shows(expression: sp.Basic, test: Callable[[sp.Basic], bool]) -> bool:
    """Whether some node outside every step and infinite sum passes the test."""
    if isinstance(expression, Step | sp.Sum):
        return test(expression)
    return test(expression) or any(_shows(part, test) for part in expression.args)


def _is_slow(node: sp.Basic) -> bool:
    return is_high_radical(node) or isinstance(node, sp.Sum)


def _is_infinite(node: sp.Basic) -> bool:
    return bool(node.is_Atom and node in _NEVER_HIDDEN)


def _is_piecewise(node: sp.Basic) -> bool:
    return isinstance(node, sp.Piecewise)


def _open_nodes(expression: sp.Basic) -> Iterator[sp.Basic]:
    """Each distinct node that is outside every step, the outermost steps included."""
    waiting, seen = [expression], {expression}
    while waiting:
        yield (node := waiting.pop())
        if not isinstance(node, Step):
            fresh = [part for part in node.args if part not in seen]
            seen.update(fresh)
            waiting += fresh
