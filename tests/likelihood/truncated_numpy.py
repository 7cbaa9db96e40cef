"""Plain NumPy versions of the truncated likelihoods and of their kernels."""

import numpy as np
from scipy import linalg


def random_system(n, q, n_inside, rng):
    """B(z) with n_inside roots inside the circle, real or complex, and none near it."""
    inside = rng.permutation(n * q) < n_inside
    b = (np.eye(n) + 0.3 * rng.normal(size=(n, n)))[None]
    for these in inside.reshape(q, n):
        moduli = rng.uniform(0.3, 0.6, n) ** np.where(these, -1, 1)
        block = np.diag(moduli * rng.choice([-1, 1], n))
        if n > 1 and these[0] == these[1] and rng.random() < 0.6:
            block[:2, :2] = moduli[0] * np.array([[0.6, -0.8], [0.8, 0.6]])
        block += np.triu(0.3 * rng.normal(size=(n, n)), 2)
        rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
        zero = np.zeros((1, n, n))
        lagged = rotation @ block @ rotation.T @ b
        b = np.concatenate((b, zero)) - np.concatenate((zero, lagged))
    return b


def moving_average(b, eta):
    q = len(b) - 1
    return sum(eta[q - j : len(eta) - j] @ b[j].T for j in range(q + 1))


def schur_filter(w, b):
    """Equations (4.9) to (4.18), as printed: the shocks and the log-Jacobian."""
    rows, n = w.shape
    size = n * (len(b) - 1)
    theta = np.eye(size, k=-n)
    theta[:n] = -np.hstack(b[1:] @ np.linalg.inv(b[0]))
    u, a, m = linalg.schur(theta, sort="ouc")
    forcing = w @ a[:n]
    errors = np.zeros((rows + 1, size))
    for t in range(rows):
        errors[t + 1, m:] = forcing[t, m:] + u[m:, m:] @ errors[t, m:]
    for t in reversed(range(rows if m else 0)):
        known = errors[t + 1, :m] - forcing[t, :m] - u[:m, m:] @ errors[t, m:]
        errors[t, :m] = np.linalg.solve(u[:m, :m], known)
    moduli = np.abs(np.linalg.eigvals(theta))
    jacobian = -np.log(moduli[moduli > 1]).sum() - np.linalg.slogdet(b[0])[1]
    return errors[1:] @ a[:n].T @ np.linalg.inv(b[0]).T, jacobian


def whf_filter(w, p, f, indices):
    """The terms of Funovits's (4) and the log-Jacobian, by two dense solves."""
    u = whf_solve(p, np.linalg.inv(p[0]), w, False)
    delayed = np.column_stack(
        [np.eye(len(w), k=k - indices[0]) @ u[:, i] for i, k in enumerate(indices)]
    )
    return whf_solve(f, np.linalg.inv(f[0]), delayed, True), -np.linalg.slogdet(f[0])[1]


def _shift(rows, lag, backward):
    return np.eye(rows, k=lag if backward else -lag)


def _toeplitz(c, rows, backward):
    return sum(np.kron(_shift(rows, lag, backward), c[lag]) for lag in range(len(c)))


def whf_solve(c, inverse, right, backward):
    matrix = _toeplitz(c, len(right), backward)
    return np.linalg.solve(matrix, right.ravel()).reshape(right.shape)


def whf_solve_adjoint(c, inverse, x, x_bar, backward):
    matrix = _toeplitz(c, len(x), backward)
    right_bar = np.linalg.solve(matrix.T, x_bar.ravel()).reshape(x.shape)
    c_bar = [-right_bar.T @ _shift(len(x), lag, backward) @ x for lag in range(len(c))]
    return right_bar, np.array(c_bar)


def _schur_map(u, terminal, rows):
    """The matrix that takes the forcing to y[0], ..., y[N]."""
    size, m = len(u), len(terminal)
    steps = np.kron(np.eye(rows, rows + 1, k=1), np.eye(size))
    steps -= np.kron(np.eye(rows, rows + 1), u)
    ends = np.zeros((size, (rows + 1) * size))
    ends[:m, -size:] = np.hstack((np.eye(m), -terminal))
    ends[m:, m:size] = np.eye(size - m)
    return np.linalg.inv(np.vstack((steps, ends)))[:, : rows * size]


def schur_states(u, inverse, terminal, forcing):
    states = _schur_map(u, terminal, len(forcing)) @ forcing.ravel()
    return states.reshape(-1, len(u))


def schur_costates(u, inverse, terminal, y_bar):
    matrix = _schur_map(u, terminal, len(y_bar))[len(u) :]
    return (y_bar.ravel() @ matrix).reshape(y_bar.shape)
