# Runs what `expressions.py` records, forwards and then backwards, for WIDTH particles.
# It is always in double precision, as plain loops that compilers vectorise.

cdef enum:
    WIDTH = 16

cdef enum Operation:  # as in expressions.py
    INPUT, LINEAR, PRODUCTS, EXP, LOG, SQRT, INVERSE, SIGN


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


cdef void run_forward(const Code* code, double* values) noexcept nogil:
    cdef double[WIDTH] total
    cdef const double* a
    cdef const double* b
    cdef double weight
    cdef int node, t, i, operation
    for node in range(code.count):
        operation = code.operations[node]
        if operation == INPUT:
            continue
        for i in range(WIDTH):
            total[i] = 0
        if operation == PRODUCTS:
            for t in range(code.starts[node], code.starts[node + 1]):
                a, weight = values + code.terms[t].left * WIDTH, code.terms[t].weight
                b = values + code.terms[t].right * WIDTH
                for i in range(WIDTH):
                    total[i] += weight * a[i] * b[i]
        else:
            for t in range(code.starts[node], code.starts[node + 1]):
                a, weight = values + code.terms[t].left * WIDTH, code.terms[t].weight
                for i in range(WIDTH):
                    total[i] += weight * a[i]
        memcpy(values + (code.first + node) * WIDTH, total, sizeof(total))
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
    elif operation == LOG:
        for i in range(WIDTH):
            x[i] = log(x[i])
    else:
        for i in range(WIDTH):
            x[i] = copysign(1, x[i])


cdef inline void add_scaled(double* to, double weight, const double* x) noexcept nogil:
    cdef double[WIDTH] total  # a copy, so that the compiler fears no overlap
    cdef int i
    for i in range(WIDTH):
        total[i] = to[i] + weight * x[i]
    for i in range(WIDTH):
        to[i] = total[i]


cdef void run_backward(
    const Code* code, const double* values, double* slopes
) noexcept nogil:
    """Add each node's slope to those of its terms. LOG has one term."""
    cdef double[WIDTH] seed, by_left, by_right
    cdef const double* a
    cdef const double* b
    cdef Term term
    cdef int node, t, i, operation
    for node in range(code.count - 1, -1, -1):
        operation = code.operations[node]
        if operation == INPUT or operation == SIGN:
            continue
        a, b = values + (code.first + node) * WIDTH, slopes + (code.first + node) * WIDTH
        for i in range(WIDTH):
            seed[i] = b[i]
        if operation == PRODUCTS:
            for t in range(code.starts[node], code.starts[node + 1]):
                term = code.terms[t]
                a, b = values + term.left * WIDTH, values + term.right * WIDTH
                for i in range(WIDTH):
                    by_left[i], by_right[i] = seed[i] * b[i], seed[i] * a[i]
                add_scaled(slopes + term.left * WIDTH, term.weight, by_left)
                add_scaled(slopes + term.right * WIDTH, term.weight, by_right)
            continue
        if operation == EXP:
            for i in range(WIDTH):
                seed[i] *= a[i]
        elif operation == SQRT:
            for i in range(WIDTH):
                seed[i] /= 2 * a[i]
        elif operation == INVERSE:
            for i in range(WIDTH):
                seed[i] *= -a[i] * a[i]
        elif operation == LOG:
            term = code.terms[code.starts[node]]
            for i in range(WIDTH):
                seed[i] /= term.weight * values[term.left * WIDTH + i]
        for t in range(code.starts[node], code.starts[node + 1]):
            add_scaled(slopes + code.terms[t].left * WIDTH, code.terms[t].weight, seed)
