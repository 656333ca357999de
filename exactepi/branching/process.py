"""A single-type branching process whose first generation has a law of its own."""

from __future__ import annotations

from functools import partial

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.jets import Jet, vanishes
from ..arithmetic.numbers import parse_integer
from ..arithmetic.parameters import Parsed, default, parametric
from ..distributions.inputs import CountLike, as_count
from ..distributions.results import Distribution
from ..quantities.quantity import ScalarQuantity, quantity
from ..solvers import ScalarSystem, fixed_point
from ..support import limits
from .offspring import Children, CountedChildren
from .progeny import FiniteProgeny, TotalProgeny
from .survival import Process


@parametric()
class BranchingProcess(Process):
    """A Galton-Watson process, from any count or as a model's ``forward`` or ``backward``.

    ``offspring`` is the number of children in every generation but the first, and
    ``first_offspring`` is the ancestor's, by default the same. Each is a whole number, a dict
    ``{value: weight}`` or a count such as ``NegativeBinomial``, and becomes a ``Distribution``.

    >>> import exactepi as ee
    >>> process = ee.BranchingProcess(offspring=ee.Geometric(mean=2))
    >>> process.survival_probability().exact(), process.total_progeny.probability(2).exact()
    (1/2, 2/27)
    """

    offspring: Parsed[CountLike | Children, Children]
    first_offspring: Parsed[CountLike | Children | None, Children] = default(None)

    def __post_init__(self) -> None:
        if self.first_offspring is None:
            self._set("first_offspring", self.offspring)
        for name in "offspring", "first_offspring":
            if not isinstance(given := getattr(self, name), Children):
                self._set(name, CountedChildren(as_count(self, name, given)))

    def extinction_probability(self, by_generation: int | None = None) -> ScalarQuantity:
        r"""The chance that a generation is empty, or by default that the process ever dies out.

        The ancestor is generation 0. For generation $g$ it is $f_0(f(\dots f(0)))$, with $g$ PGFs.

        >>> import exactepi as ee
        >>> process = ee.BranchingProcess(offspring=ee.Geometric(mean=2))
        >>> process.extinction_probability(2).exact(), process.extinction_probability().exact()
        (3/7, 1/2)
        """
        if by_generation is None:
            return quantity(self._extinction, label="q")
        g = parse_integer("by_generation", by_generation, 0, int(max(limits.GENERATIONS)))
        return quantity(self._extinction_by, g, label=f"q_{{{g}}}")

    @property
    def total_progeny(self) -> Distribution:
        r"""The number $Y$ of individuals who are ever born, the ancestor included.

        With offspring PGFs $f_0$ for the ancestor and $f$ for the rest (Dwass 1969),

        $$P(Y = n + 1) = \text{the coefficient of } t^{n - 1} \text{ in } f_0'(t) f(t)^n / n$$

        Above threshold $Y$ is infinite with the survival probability, so ``pgf(1)`` is below 1.

        >>> import exactepi as ee
        >>> process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=2).forward
        >>> process.total_progeny.probability(2).exact(), process.total_progeny.pgf(1).exact()
        (2/27, 1/2)
        """
        return self._total_progeny

    @property
    def minor_outbreak_size(self) -> Distribution:
        """The total progeny, given that the process dies out.

        It counts the process's individuals, which are households or clumps in models of those.
        A model's ``outbreak_size`` counts people.

        >>> import exactepi as ee
        >>> process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=2).forward
        >>> process.minor_outbreak_size.mean.exact()
        2
        """
        return FiniteProgeny(self._total_progeny)

    @property
    def _total_progeny(self) -> TotalProgeny:
        return TotalProgeny(self.first_offspring, self.offspring, "Y")

    def _extinction(self, d: Domain) -> Value:
        return FiniteProgeny(self._total_progeny)._finite(d)

    def _extinction_by(self, d: Domain, generation: int) -> Value:
        what, limit = "by_generation in .exact()", d.limit(limits.GENERATIONS)
        limits.require_at_most(what, generation, limit, limits.BEYOND_EXACT)
        empty = ~d.certain
        for remaining in reversed(range(generation)):
            law = self.offspring if remaining else self.first_offspring
            empty = d.normalised(d.pgf_at(partial(law._pgf, d), empty))
        return d.probability(empty.value)

    def _survival(self, d: Domain) -> Value:
        later = self._later_survival(d)
        if d.is_zero(later):
            return d.zero
        first = partial(self.first_offspring._pgf_or_name, d)
        found = d.probability(d.monotone(lambda u: first(Chance(1 - u, u)).complement, later))
        return found.starting_at(d.zero) if vanishes(later) and type(found) is Jet else found

    def _later_survival(self, d: Domain) -> Value:
        """1 - sigma, where sigma = f(sigma) is the chance that a child's descendants die out."""
        return self._later_extinction(d, complement_only=True).complement

    def _later_extinction(self, d: Domain, complement_only: bool = False) -> Chance:
        """sigma itself, with its complement."""
        law = self.offspring
        step = partial(law._pgf_or_name, d)
        system = ScalarSystem(
            step, law._threshold, d.zero, "sigma", complement_only, step_in=law._pgf
        )
        return fixed_point(d, system)
