# Runs what `expressions.py` records, forwards and then backwards, for WIDTH particles.
# It is always in double precision.

cdef enum:
    WIDTH = 16

cdef enum Operation:  # as in expressions.py
    INPUT, LINEAR, PRODUCTS, EXP, LOG, SQRT, INVERSE


cdef struct Term:
    double weight
    int left, right


cdef struct Code:
    int first, count  # the nodes that it defines
    const int* operations
    const int* starts  # of each node's terms, and the end of the last
    const Term* terms


cdef Code read_code(program, list held) except *:
    cdef const int[::1] operations = program.operations, starts = program.starts
    cdef const Term[::1] terms = program.terms
    held += operations, starts, terms
    return Code(program.first, len(operations), &operations[0], &starts[0], &terms[0])


cdef inline int registers() noexcept nogil:
    """The number that hold a node."""
    return WIDTH * sizeof(double) // sizeof(Doubles)


cdef inline Doubles* at(const double* values, Int node) noexcept nogil:
    return <Doubles*> (values + node * WIDTH)


cdef void run_forward(const Code* code, double* values) noexcept nogil:
    cdef Doubles[WIDTH] total
    cdef Doubles zero
    cdef Term term
    cdef int node, t, i, operation
    memset(&zero, 0, sizeof(zero))
    for node in range(code.count):
        operation = code.operations[node]
        if operation == INPUT:
            continue
        for i in range(registers()):
            total[i] = zero
        if operation == PRODUCTS:
            for t in range(code.starts[node], code.starts[node + 1]):
                term = code.terms[t]
                for i in range(registers()):
                    total[i] += term.weight * at(values, term.left)[i] * at(values, term.right)[i]
        else:
            for t in range(code.starts[node], code.starts[node + 1]):
                term = code.terms[t]
                for i in range(registers()):
                    total[i] += term.weight * at(values, term.left)[i]
        for i in range(registers()):
            at(values, code.first + node)[i] = total[i]
        if operation > PRODUCTS:
            apply(operation, values + (code.first + node) * WIDTH)


cdef void apply(int operation, double* x) noexcept nogil:
    cdef int i
    if operation == INVERSE:
        for i in range(WIDTH):
            x[i] = 1 / x[i]
    elif operation == SQRT:
        for i in range(WIDTH):
            x[i] = sqrt(x[i])
    elif operation == EXP:
        for i in range(WIDTH):
            x[i] = exp(x[i])
    else:
        for i in range(WIDTH):
            x[i] = log(x[i])


cdef void run_backward(
    const Code* code, const double* values, double* slopes
) noexcept nogil:
    """Add each node's slope to those of its terms. LOG has one term."""
    cdef Doubles[WIDTH] seed
    cdef Doubles scaled, value
    cdef Term term
    cdef int node, t, i, operation
    for node in range(code.count - 1, -1, -1):
        operation = code.operations[node]
        if operation == INPUT:
            continue
        for i in range(registers()):
            seed[i] = at(slopes, code.first + node)[i]
        if operation == PRODUCTS:
            for t in range(code.starts[node], code.starts[node + 1]):
                term = code.terms[t]
                for i in range(registers()):
                    scaled = term.weight * seed[i]
                    at(slopes, term.left)[i] += scaled * at(values, term.right)[i]
                    at(slopes, term.right)[i] += scaled * at(values, term.left)[i]
            continue
        if operation != LINEAR:
            term = code.terms[code.starts[node]]
            for i in range(registers()):
                value = at(values, code.first + node)[i]
                if operation == EXP:
                    seed[i] *= value
                elif operation == SQRT:
                    seed[i] /= value + value
                elif operation == INVERSE:
                    seed[i] *= -value * value
                else:
                    seed[i] /= term.weight * at(values, term.left)[i]
        for t in range(code.starts[node], code.starts[node + 1]):
            term = code.terms[t]
            for i in range(registers()):
                at(slopes, term.left)[i] += term.weight * seed[i]
