# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=16 SINGLE=1 CYTHON_CCOMPLEX=0
"""The sampler's kernel for x86-64 processors with AVX-512, in single precision."""

include "_kernel.pxi"
