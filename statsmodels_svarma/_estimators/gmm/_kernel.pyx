# cython: wraparound=False, cdivision=True
"""The cumulants that a moving average implies for linear combinations of its values.

A combination is a filter c_0' eta_t + c_1' eta_{t-1} + ... of the shocks. The joint
cumulant of several is the sum, over dates and shocks, of the product of their weights
times that shock's cumulant. The NumPy twin is in tests/estimators/gmm.
"""

import numpy as np

from libc.stdlib cimport calloc, free


cdef class ModelCumulants:
    """The cumulants as a function of the B_j, flat, then each order's n cumulants.

    `forms` is [form, lag, variable]. A row of `factors` lists the two to four forms of
    one cumulant, padded with -1.
    """

    cdef readonly Py_ssize_t n, q, size, k_ma, k_params
    cdef Py_ssize_t count, span
    cdef const int[:, ::1] factors
    # The non-zero weights of form f are at positions starts[f] to starts[f + 1].
    cdef const Py_ssize_t[::1] starts, lags, variables
    cdef const double[::1] weights

    def __init__(self, forms, factors, Py_ssize_t q):
        factors = np.array(factors, dtype=np.intc, order="C")
        self.count, window, self.n = forms.shape
        if factors.shape[1] != 4 or factors.max() >= self.count:
            raise ValueError("factors must have four columns of positions in forms.")
        if factors[:, :2].min() < 0 or q < 0:
            raise ValueError("A cumulant needs two factors, and q cannot be negative.")
        self.q, self.span, self.size = q, window + q, len(factors)
        self.k_ma = (q + 1) * self.n * self.n
        self.k_params = self.k_ma + self.n * ((factors >= 0).sum(axis=1).max() - 2)
        self.factors = factors
        which, lags, variables = np.nonzero(forms)
        self.starts = np.searchsorted(which, np.arange(self.count + 1))
        self.lags, self.variables = lags.copy(), variables.copy()
        self.weights = forms[which, lags, variables].astype(float)

    def values(self, const double[::1] params):
        """Return the cumulants."""
        result = np.zeros(self.size)
        cdef double[::1] out = result
        self.run(params, &out[0], NULL)
        return result

    def jacobian(self, const double[::1] params):
        """Return their derivatives, as [moment, parameter]."""
        result = np.zeros((self.size, self.k_params))
        cdef double[:, ::1] out = result
        self.run(params, NULL, &out[0, 0])
        return result

    cdef int run(
        self, const double[::1] params, double* values, double* jacobian
    ) except -1:
        cdef Py_ssize_t row
        if params.shape[0] != self.k_params:
            raise ValueError(f"params must have {self.k_params} entries.")
        cdef double* c = <double*>calloc(self.count * self.span * self.n, sizeof(double))
        if c == NULL:
            raise MemoryError()
        with nogil:
            self.filters(&params[0], c)
            for row in range(self.size):
                if values != NULL:
                    values[row] = self.moment(row, &params[0], c, NULL)
                else:
                    self.moment(row, &params[0], c, jacobian + row * self.k_params)
        free(c)
        return 0

    cdef void filters(self, const double* b, double* c) noexcept nogil:
        """Fill c[form, date, shock]."""
        cdef Py_ssize_t n = self.n, form, at, lag, shock
        cdef double* target
        cdef const double* source
        for form in range(self.count):
            for at in range(self.starts[form], self.starts[form + 1]):
                for lag in range(self.q + 1):
                    target = c + (form * self.span + self.lags[at] + lag) * n
                    source = b + (lag * n + self.variables[at]) * n
                    for shock in range(n):
                        target[shock] += self.weights[at] * source[shock]

    cdef double moment(
        self, Py_ssize_t row, const double* params, const double* c, double* slope
    ) noexcept nogil:
        """Return one cumulant, and add its gradient to `slope` unless that is NULL."""
        cdef Py_ssize_t n = self.n, order = 2, date, shock, m, at, lag, form, kappa_at
        cdef double total = 0, kappa, product
        cdef double x[4]
        cdef double others[4]
        while order < 4 and self.factors[row, order] >= 0:
            order += 1
        x[2] = x[3] = 1
        for shock in range(n):
            kappa_at = self.k_ma + (order - 3) * n + shock
            kappa = params[kappa_at] if order > 2 else 1.0
            for date in range(self.span):
                for m in range(order):
                    x[m] = c[(self.factors[row, m] * self.span + date) * n + shock]
                product = x[0] * x[1] * x[2] * x[3]
                total += kappa * product
                if slope == NULL:
                    continue
                if order > 2:
                    slope[kappa_at] += product
                others[0], others[1] = x[1] * x[2] * x[3], x[0] * x[2] * x[3]
                others[2], others[3] = x[0] * x[1] * x[3], x[0] * x[1] * x[2]
                for m in range(order):
                    form = self.factors[row, m]
                    for at in range(self.starts[form], self.starts[form + 1]):
                        lag = date - self.lags[at]
                        if 0 <= lag <= self.q:
                            slope[(lag * n + self.variables[at]) * n + shock] += (
                                kappa * others[m] * self.weights[at]
                            )
        return total
