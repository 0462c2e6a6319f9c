"""What the links add up to: the matching, each plane's ring, and the traffic between sites on the ground."""

from islgym.network.matching import match, select

__all__ = ["match", "select"]
