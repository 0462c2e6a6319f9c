"""A sine that vectorises. The library's is a call, and antenna patterns need tens of thousands an epoch."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from islgym.support import fma, formula

# sin(πx) / x in x². Taylor's series modulo Chebyshev's polynomial needs fewer terms for double precision up to |x| = ½.
_TAYLOR = Polynomial([(-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(12)])
_TERMS = tuple((_TAYLOR % Chebyshev.basis(8, [0, 1 / 4]).convert(kind=Polynomial)).coef[::-1].tolist())


@formula
def sin_pi_squared(x: float) -> float:
    """sin²(πx), to double precision."""
    x2 = (x - np.rint(x)) ** 2
    series = _TERMS[0]
    for term in _TERMS[1:]:
        series = fma(series, x2, term)
    return float(x2 * (series * series))
