"""Roots, mirroring and factorisation of matrix polynomials."""

from .algebra import count_inside, multiply, roots
from .all_pass import AllPassFilter, all_pass
from .factorization import WienerHopfFactorization, wiener_hopf
from .mirror import mirror_roots

__all__ = [
    "AllPassFilter",
    "WienerHopfFactorization",
    "all_pass",
    "count_inside",
    "mirror_roots",
    "multiply",
    "roots",
    "wiener_hopf",
]
