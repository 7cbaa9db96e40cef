# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=8 SINGLE=1 CYTHON_CCOMPLEX=0
"""The sampler's kernel for x86-64 processors with AVX2, in single precision."""

include "_kernel.pxi"
