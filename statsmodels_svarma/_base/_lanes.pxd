cdef extern from "lanes.h" nogil:
    # C converts no number to a Real but in arithmetic, so assignments need `every`.
    ctypedef double Real
    enum: LANES
    Real every(double x)
    Real if_less(Real a, Real b, Real yes, Real no)
    bint any_less(Real a, Real b)
    Real lanes_abs(Real x)
    Real lanes_sqrt(Real x)
    Real lanes_exp(Real x)
    Real lanes_log(Real x)
    void add_log(Real* total, Real* product, Real factor)
