import pytest
from flint import fmpq_mpoly_ctx
from hypothesis import given
from hypothesis import strategies as st

from exactepi.arithmetic.algebraic import resultant

RING = fmpq_mpoly_ctx.get(("x", 2))
X, Y = RING.gens()
POWERS = st.tuples(st.integers(0, 3), st.integers(0, 3))
TERMS = st.dictionaries(POWERS, st.integers(-9, 9), max_size=6)


@pytest.mark.parametrize("lead", [1, Y, Y - 2], ids=["constant", "0 at 0", "0 at 2"])
@given(TERMS, TERMS)
def test_an_interpolated_resultant_is_flints_own(lead, first, second):
    pair = RING.from_dict(first) + lead * X**4, RING.from_dict(second) + X**5
    assert resultant(*pair, 0) == pair[0].resultant(pair[1], 0)
