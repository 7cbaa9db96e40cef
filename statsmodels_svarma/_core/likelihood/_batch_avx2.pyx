# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=4
"""The batch for x86-64 processors with AVX2."""

include "_lanes.pxi"
