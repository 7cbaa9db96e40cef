# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=4 SINGLE=1 CYTHON_CCOMPLEX=0
"""The sampler's kernel for any processor, in single precision with GCC and Clang."""

include "_kernel.pxi"
