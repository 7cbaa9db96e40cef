"""Roots, mirroring and factorisation of matrix polynomials."""

from .algebra import count_inside, multiply, roots
from .factorization import WienerHopfFactorization, wiener_hopf
from .mirror import mirror_roots

__all__ = [
    "WienerHopfFactorization",
    "count_inside",
    "mirror_roots",
    "multiply",
    "roots",
    "wiener_hopf",
]
