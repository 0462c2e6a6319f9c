"""A sine that vectorises. The library's is a call, and antenna patterns need tens of thousands an epoch."""

import math

import numpy as np

from islgym.jit import formula

# Taylor's series of sin(πx), highest power first. For |x| ≤ ½ the first term left out is below 3e-16.
_SERIES = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in reversed(range(10)))


@formula
def sin_pi_squared(x: float) -> float:
    """sin²(πx), to double precision."""
    x -= np.rint(x)
    series = 0.0
    for coefficient in _SERIES:
        series = series * (x * x) + coefficient
    return (x * series) ** 2
