# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=16 SINGLE=1
"""The batch for x86-64 processors with AVX-512, in single precision."""

include "_lanes.pxi"
