# cython: cdivision=True, wraparound=False
# distutils: define_macros=LANES=2
"""The batch for any processor: two lanes with GCC and Clang, else one."""

include "_lanes.pxi"
