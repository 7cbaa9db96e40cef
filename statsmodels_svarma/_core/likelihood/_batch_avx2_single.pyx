# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=8 SINGLE=1
"""The batch for x86-64 processors with AVX2, in single precision."""

include "_lanes.pxi"
