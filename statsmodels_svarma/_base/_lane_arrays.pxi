# Arrays of Reals, and how numbers get into their lanes.

cdef Real* allocate(list buffers, Int size) except NULL:
    """Return zeros that start on a cache line, and keep them alive in `buffers`."""
    cdef bytearray room = bytearray(size * sizeof(Real) + 72)
    cdef char* start = room
    buffers.append(room)
    return <Real*> (start + (-<size_t> start) % 64)


cdef inline void put(Real* to, int lane, const double* values, Int size) noexcept nogil:
    cdef Int i
    for i in range(size):
        (<Number*> to)[i * LANES + lane] = values[i]


cdef inline void take(double* to, const Real* values, int lane, Int size) noexcept nogil:
    cdef Int i
    for i in range(size):
        to[i] = (<const Number*> values)[i * LANES + lane]
