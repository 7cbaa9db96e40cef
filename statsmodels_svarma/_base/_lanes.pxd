cdef extern from "lanes.h" nogil:
    # C converts no number to a Real but in arithmetic, so assignments need `every`.
    # In arithmetic it must be a Number, unless that would hold it exactly.
    ctypedef double Real
    ctypedef double Number
    ctypedef double Doubles
    const Number TINY, SMALL
    enum: LANES
    Real every(double x)
    Real if_less(Real a, Real b, Real yes, Real no)
    bint any_less(Real a, Real b)
    Real lanes_abs(Real x)
    Real lanes_sqrt(Real x)
    Real lanes_exp(Real x)
    Real lanes_log(Real x)
    Real lanes_log1p(Real x)
    void add_log(Real* total, Real* product, Real factor)
