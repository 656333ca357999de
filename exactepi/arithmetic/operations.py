"""The graph of scalar operations that a formula performs, over a box of its symbols' values.

Constants are folded and equal operations are shared as they are recorded. Every result carries
bounds that hold over the whole box, and these settle comparisons and size quadrature rules.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np

Term: TypeAlias = Any
"""A ``Node``, or a constant: a float or a bool."""
Bounds: TypeAlias = tuple[float, float]

UFUNCS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "not": np.logical_not,
    "abs": np.absolute,
    "pow": np.power,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
}
_LEAST_ARGUMENT = {"exp": -math.inf, "expm1": -math.inf, "log": 0.0, "log1p": -1.0, "sqrt": 0.0}
_ANYTHING = -math.inf, math.inf
_WORK_A_NODE = 5  # most operations on a sparse vector fold away, but they take time too


class Unrecordable(Exception):  # noqa: N818 - it steers evaluation; users never see it
    """The formula does something that a program cannot hold, or does too much."""


class Node:
    """The result of one operation.

    Attributes:
        operation: A key of ``UFUNCS``, or one of these:
            input      a symbol's value; ``data`` is its place among the arguments
            select     (test, if so, if not)
            check      (test, value): the value, unless the test holds, which stops the program
            table      ``data`` has a constant for each node of a quadrature rule
            sum        (left, right): the sum of their products over a rule's nodes
            unknown    the trial value of a root
            root       (unknown, function, two ends, the function there, scale of its noise)
            slope      (root,): the function's slope near it
            settled    (start, step, unknowns...): the array that the step no longer changes
            stored     (value,): its values at a rule's nodes, as an array
            pack       scalars as an array
            loops      the array that a function with loops fills; ``data`` is its ``Call``
            item       (array,): the entry at ``data``
            entries    (array,): an entry for each node of a rule, from ``data`` on
        width: If it varies over the nodes of a quadrature rule, their number, and otherwise 0.
        sources: A bit for each input and each unknown that it depends on.
        is_doubtful: Whether it may be NaN, or rests on a check.
    """

    __slots__ = (
        *("arguments", "data", "graph", "high", "is_doubtful", "low", "number", "operation"),
        *("sources", "width"),
    )
    graph: Graph
    number: int
    operation: str
    arguments: tuple[Term, ...]
    data: Any
    low: float
    high: float
    width: int
    sources: int
    is_doubtful: bool

    def __add__(self, other: Term) -> Term:
        return self.graph.apply("+", self, other)

    def __sub__(self, other: Term) -> Term:
        return self.graph.apply("-", self, other)

    def __rsub__(self, other: Term) -> Term:
        return self.graph.apply("-", other, self)

    def __mul__(self, other: Term) -> Term:
        return self.graph.apply("*", self, other)

    def __truediv__(self, other: Term) -> Term:
        return self.graph.apply("/", self, other)

    def __rtruediv__(self, other: Term) -> Term:
        return self.graph.apply("/", other, self)

    def __pow__(self, other: Term) -> Term:
        return self.graph.apply("pow", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def _is_unknown(self, *_: object) -> Any:
        raise Unrecordable("a step depends on a symbol's value")

    __bool__ = __float__ = __eq__ = __ne__ = _is_unknown
    __hash__ = object.__hash__


def bounds(term: Term) -> Bounds:
    return (term.low, term.high) if type(term) is Node else (term, term)


def width_of(term: Term) -> int:
    return term.width if type(term) is Node else 0


def is_doubtful(term: Term) -> bool:
    return term.is_doubtful if type(term) is Node else term != term


def is_finite(term: Term) -> bool:
    return all(map(math.isfinite, bounds(term)))


def _is(term: Term, operation: str) -> bool:
    return type(term) is Node and term.operation == operation


class Graph:
    """It takes at most ``budget`` nodes. Use it inside ``np.errstate(all="ignore")``."""

    def __init__(self, budget: int) -> None:
        self.nodes: dict[Hashable, Node] = {}
        self.requirements: list[Node] = []
        """Checks that hold whatever the result depends on."""
        self._budget, self._work, self._sources = budget, 0, 0

    def node(
        self,
        operation: str,
        arguments: tuple[Term, ...],
        span: Bounds,
        data: Any = None,
        may_be_nan: bool = False,
    ) -> Node:
        """The one node with this operation, these arguments and this data."""
        tag = data.tobytes() if operation == "table" else data
        key = operation, tag, *[a.number if type(a) is Node else (a,) for a in arguments]
        if key in self.nodes:
            return self.nodes[key]
        if len(self.nodes) >= self._budget:
            raise Unrecordable("it is too long")
        node = Node()
        node.graph, node.number, node.operation = self, len(self.nodes), operation
        node.arguments, node.data, (node.low, node.high) = arguments, data, span
        node.width, node.sources, node.is_doubtful = 0, 0, may_be_nan
        for argument in arguments:
            if type(argument) is Node:
                if argument.width and node.width not in (0, argument.width):
                    raise Unrecordable("it mixes two quadrature rules")
                node.width = node.width or argument.width
                node.sources |= argument.sources
                node.is_doubtful |= argument.is_doubtful
        self.nodes[key] = node
        return node

    def source(self, operation: str, span: Bounds) -> Node:
        """A new input or unknown."""
        node = self.node(operation, (), span, self._sources)
        node.sources, self._sources = 1 << self._sources, self._sources + 1
        return node

    def table(self, values: np.ndarray) -> Term:
        if (values == values[0]).all() or np.isnan(values).all():
            return values[0].item()
        span = float(np.nanmin(values)), float(np.nanmax(values))
        node = self.node("table", (), span, values, bool(np.isnan(values).any()))
        node.width = len(values)
        return node

    def apply(self, operation: str, *arguments: Term) -> Term:
        """An operation of ``UFUNCS``."""
        self._work += 1
        if self._work > _WORK_A_NODE * self._budget:
            raise Unrecordable("it is too long")
        terms: tuple[Term, ...] = tuple([a if type(a) is Node else float(a) for a in arguments])
        if all(type(a) is float or a.operation == "table" for a in terms):
            folded = UFUNCS[operation](*(a if type(a) is float else a.data for a in terms))
            return self.table(folded) if folded.ndim else folded.item()
        if operation in ("<", "<=", "=="):
            return self._compared(operation, *terms)
        if operation == "not":
            (test,) = terms
            return test.arguments[0] if _is(test, "not") else self.node("not", terms, (0.0, 1.0))
        if len(terms) == 1:
            return self._function(operation, *terms)
        return self._arithmetic(operation, *terms)

    def _compared(self, operation: str, left: Term, right: Term) -> Term:
        (a, b), (c, d) = bounds(left), bounds(right)
        never, always = {
            "<": (a >= d, b < c),
            "<=": (a > d, b <= c),
            "==": (a > d or b < c, left is right),
        }[operation]
        if never or (always and not (is_doubtful(left) or is_doubtful(right))):
            return not never
        return self.node(operation, (left, right), (0.0, 1.0))

    def _function(self, operation: str, x: Node) -> Term:
        if operation == "abs":
            if x.low >= 0 or x.high <= 0:
                return x if x.low >= 0 else x * -1.0
            return self.node("abs", (x,), (0.0, max(-x.low, x.high)))
        least = _LEAST_ARGUMENT[operation]
        low, high = (float(UFUNCS[operation](max(end, least))) for end in (x.low, x.high))
        return self.node(operation, (x,), (low, high), may_be_nan=x.low < least)

    def _arithmetic(self, operation: str, left: Term, right: Term) -> Term:
        if operation in ("+", "*") and _rank(right) < _rank(left):
            left, right = right, left
        if (simpler := self._simplified(operation, left, right)) is not None:
            return simpler
        (a, b), (c, d) = bounds(left), bounds(right)
        may_be_nan = False
        if operation == "+":
            ends = [a + c, b + d]
        elif operation == "-":
            ends = [a - d, b - c]
        elif operation == "*":
            ends = [x * y if x and y else 0.0 for x in (a, b) for y in (c, d)]
            may_be_nan = not math.isfinite(a + b + c + d)
        elif operation == "/" and (c > 0 or d < 0):
            ends = [a / c, a / d, b / c, b / d]
        elif operation == "/":
            ends, may_be_nan = [0.0 if min(a, c) >= 0 else -math.inf, math.inf], True
        elif a >= 0:
            ends = [float(np.power(x, y)) for x in (a, b) for y in (c, d)]
        else:
            ends = [math.nan]
        if any(map(math.isnan, ends)):
            return self.node(operation, (left, right), _ANYTHING, may_be_nan=True)
        span = min(ends), max(ends)
        may_be_nan = may_be_nan or (operation in ("+", "-") and span == _ANYTHING)
        return self.node(operation, (left, right), span, may_be_nan=may_be_nan)

    def _simplified(self, operation: str, left: Term, right: Term) -> Term | None:
        if type(left) is float:
            if (operation, left) in (("+", 0), ("*", 1)):
                return right
            if operation == "*" and left == 0 and is_finite(right) and not right.is_doubtful:
                return 0.0
            if operation == "*" and _is(right, "*") and type(right.arguments[0]) is float:
                factor, rest = right.arguments
                if all(1e-20 < abs(x) < 1e20 for x in (left, factor)):
                    return rest * (left * factor)
        elif type(right) is float:
            if (operation, right) in (("-", 0), ("/", 1), ("pow", 1)):
                return left
            if operation == "pow" and right in (-1, 0, 2):
                return 1 / left if right < 0 else left * left if right else 1.0
        return None

    def select(self, test: Term, if_so: Term, if_not: Term) -> Term:
        """Only the value that is chosen need be worked out. Choosing NaN stops the program."""
        if type(test) is not Node:
            return if_so if test else if_not
        if if_so is if_not or (Node not in (type(if_so), type(if_not)) and if_so == if_not):
            return if_so
        if isinstance(if_so, bool) and isinstance(if_not, bool):
            return test if if_so else self.apply("not", test)
        is_nan = [type(arm) is not Node and arm != arm for arm in (if_so, if_not)]
        kept = [bounds(arm) for arm, nan in zip((if_so, if_not), is_nan, strict=True) if not nan]
        if not kept:
            return math.nan
        span = min(low for low, _ in kept), max(high for _, high in kept)
        if any(is_nan) and not any(width_of(term) for term in (test, if_so, if_not)):
            arguments = (test, if_not) if is_nan[0] else (self.apply("not", test), if_so)
            return self.node("check", arguments, span, "doubles cannot keep their accuracy", True)
        return self.node("select", (test, if_so, if_not), span, may_be_nan=any(is_nan))

    def both(self, first: Term, second: Term) -> Term:
        return self.select(first, second, False)

    def either(self, first: Term, second: Term) -> Term:
        return self.select(first, True, second)

    def is_nan(self, x: Term) -> Term:
        return self.apply("not", self.apply("==", x, x))

    def extreme(self, left: Term, right: Term, is_greater: bool) -> Term:
        """The greater or the lesser, which is NaN if either is."""
        if is_doubtful(right):
            left, right = right, left
        is_right = self.apply("<", *((left, right) if is_greater else (right, left)))
        if is_doubtful(right):
            is_right = self.either(is_right, self.is_nan(right))
        result = self.select(is_right, right, left)
        if type(result) is Node and result is not left and result is not right:
            pick = max if is_greater else min
            result.low, result.high = map(pick, bounds(left), bounds(right))
        return result

    def kept_from_zero(self, x: Term) -> Term:
        """The term, or the least double where it is a product that has underflowed."""
        if not _is(x, "*") or not x.low <= 0 <= x.high:
            return x
        is_lost = self.both(self.apply("==", x, 0.0), self._has_no_zero_factor(x))
        return self.select(is_lost, math.ulp(0.0), x)

    def _has_no_zero_factor(self, x: Term) -> Term:
        if _is(x, "*"):
            return self.both(*map(self._has_no_zero_factor, x.arguments))
        return self.apply("not", self.apply("==", x, 0.0))

    def sum(self, left: Term, right: Term, width: int) -> Term:
        """The sum of a product over the ``width`` nodes of a rule."""
        product = self.apply("*", left, right)
        if type(product) is not Node or not product.width:
            return product * width
        if product.operation == "table":
            return float(product.data.sum())
        has_two = all(type(term) is Node and term.width for term in (left, right))
        factors = (left, right) if has_two else (product, 1.0)
        span = width * product.low, width * product.high
        node = self.node("sum", factors, span, width, product.is_doubtful)
        node.width = 0
        return node

    def stored(self, values: Node) -> Node:
        node = self.node("stored", (values,), bounds(values))
        node.width = 0
        return node

    def items(self, array: Node) -> list[Node]:
        """The entries of an array that loops fill. They are no work, and so come free."""
        length = array.data.lengths[0]
        self._budget += length
        return [self.node("item", (array,), bounds(array), k) for k in range(length)]

    def require(self, test: Term, otherwise: str) -> None:
        """The program stops unless the test holds, and ``otherwise`` says why."""
        if type(test) is Node:
            fails = self.apply("not", test)
            self.requirements.append(self.node("check", (fails, 0.0), (0.0, 0.0), otherwise))
        elif not test:
            raise Unrecordable(otherwise)


def _rank(term: Term) -> int:
    return term.number if type(term) is Node else -1
