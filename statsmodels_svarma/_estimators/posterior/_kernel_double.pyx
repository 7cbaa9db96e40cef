# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=2 CYTHON_CCOMPLEX=0
"""The sampler's kernel in double precision, for wild values and the draws' shocks."""

include "_kernel.pxi"
