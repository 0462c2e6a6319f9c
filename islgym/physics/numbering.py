"""How antennas and half-links are numbered. These work on numbers, arrays and tensors, and inside kernels.

A satellite has an antenna on each *side*, 0 and 1. A link has two *ends*, 0 and 1, and is stored as the antennas at
those ends. A *half-link* is one end of one link in a list, so that `ends.ravel()[half]` is its antenna.
"""

from typing import Any

from islgym.support import formula


@formula
def antenna_of(satellite: Any, side: Any) -> Any:
    return 2 * satellite + side


@formula
def satellite_of(antenna: Any) -> Any:
    return antenna >> 1


@formula
def side_of(antenna: Any) -> Any:
    return antenna & 1


@formula
def half_of(link: Any, end: Any) -> Any:
    return 2 * link + end


@formula
def link_of(half: Any) -> Any:
    return half >> 1


@formula
def end_of(half: Any) -> Any:
    return half & 1


@formula
def other_half(half: Any) -> Any:
    return half ^ 1
