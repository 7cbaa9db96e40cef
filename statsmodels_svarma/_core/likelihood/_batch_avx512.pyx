# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=8
"""The batch for x86-64 processors with AVX-512."""

include "_lanes.pxi"
