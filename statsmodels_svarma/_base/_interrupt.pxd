# Lets Ctrl-C stop a loop that has released the GIL; see interrupt.py.

from cpython.time cimport time
from libc.math cimport fabs


cdef inline int check_interrupt_now() except -1 with gil:
    from statsmodels_svarma._base.interrupt import check_interrupt
    check_interrupt()
    return 0


cdef inline int poll_interrupt(double* last) except -1 nogil:
    """Check ten times a second, since taking the GIL may mean waiting for it."""
    cdef double now = time()
    if fabs(now - last[0]) > 0.1:
        last[0] = now
        check_interrupt_now()
    return 0
