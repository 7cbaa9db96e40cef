"""The recorded arithmetic against NumPy, and the kernel that runs it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special

from statsmodels_svarma._estimators.posterior import expressions as ex

from .problems import noise, problem_of, start

UNARY = {
    ex.EXP: np.exp,
    ex.LOG: np.log,
    ex.SQRT: np.sqrt,
    ex.INVERSE: np.reciprocal,
}
MATRIX = np.arange(12.0).reshape(4, 3) % 5 - 2  # with zeros, which are left out


def interpreted(program, inputs):
    values = np.zeros(program.stop)
    values[: 1 + len(inputs)] = 1, *inputs
    for i, operation in enumerate(program.operations):
        own = program.terms[program.starts[i] : program.starts[i + 1]]
        if operation != ex.INPUT:
            total = own["weight"] @ (values[own["left"]] * values[own["right"]])
            values[i] = UNARY.get(operation, float)(total)
    return values


def alike(function):
    return function, function


CASES = [
    alike(lambda a, b: 2 - a * b + 3 * a - b / 4),
    alike(lambda a, b: (a + a - a * 2) * b + (a + 1) / (b + 5)),
    alike(lambda a, b: a[0] + b[:, 1, None] * a[::-1] * MATRIX[:3]),
    alike(lambda a, b: MATRIX @ (a @ b.T + a) @ MATRIX.T),
    alike(lambda a, b: a[1] @ b + (a - 1) @ b[2]),
    alike(lambda a, b: (a * b + 1).sum(0) * (a - b).sum(-1) + a.sum()),
    alike(lambda a, b: (a + b).reshape(9)[[8, 0, 0]] + a[:, :0].sum(1)),
    (lambda a, b: (a * b).exp().sqrt(), lambda a, b: np.exp(a * b / 2)),
    (lambda a, b: (a * a + 1).log(), lambda a, b: np.log1p(a * a)),
    (lambda a, b: -a * b.expit(), lambda a, b: -a * special.expit(b)),
    (lambda a, b: ex.join([a * 2, b + 1], 1), lambda a, b: np.hstack([a * 2, b + 1])),
    (lambda a, b: ex.outer(a[0], b[1]), lambda a, b: np.outer(a[0], b[1])),
    (lambda a, b: ex.cholesky(a @ a.T), lambda a, b: np.linalg.cholesky(a @ a.T)),
    (ex.solve_lower, lambda a, b: linalg.solve_triangular(a, b, lower=True)),
    (
        lambda a, b: ex.orthogonalized(b[0], [ex.orthogonalized(a[0], [])[0]])[1][None],
        lambda a, b: np.abs(np.linalg.qr(np.c_[a[0], b[0]])[1][1, 1:]),
    ),
]


@pytest.mark.parametrize(("recorded", "plain"), CASES)
def test_a_program_gives_what_numpy_does(recorded, plain):
    recorder, inputs = ex.Recorder(), np.random.default_rng(0).standard_normal(18)
    both = recorder.inputs(18).reshape(2, 3, 3)
    result, expected = recorded(both[0], both[1]), plain(*inputs.reshape(2, 3, 3))
    nodes = result.nodes()
    found = interpreted(recorder.program(), inputs)[nodes].reshape(result.shape)
    assert_allclose(found, expected, 1e-10, 1e-12)


def test_the_kernel_runs_a_program_as_numpy_does():
    problem = problem_of(noise(40, 2), order=(2, 2), dist="sgt", volatility="garch")
    density, kernel, states = start(problem, 3, np.random.default_rng(0))
    # The nodes in between hold the roots.
    nodes = np.arange(density.slots + 4 * 8, density.twin.stop)
    for found, point in zip(kernel.report(states, nodes)[0], states[0], strict=True):
        assert_allclose(found, interpreted(density.twin, point)[nodes], 1e-9, 1e-11)
