"""Ball's (1986) final-size equations as a researcher would write them, in plain doubles."""

from math import comb

import exactepi as ee
from tests.support import ERLANG, LAM


def triangular(n, q):
    """The final-size mass function, in whatever arithmetic q[j] = phi(j rate) has."""
    pmf = []
    for size in range(n + 1):
        x = q[n - size]
        known = sum(comb(n - k, size - k) * pmf[k] * x ** (size - k) for k in range(size))
        pmf.append(comb(n, size) * x ** (size + 1) - known)
    return pmf


def in_doubles(n, rate):
    return triangular(n, [(1 + j * rate / 3) ** -3 for j in range(n + 1)])


def true_pmf(n, rate=LAM):
    return ee.Household(susceptibles=n, period=ERLANG, rate=rate).final_size.pmf
