from ..._base.typing import FloatArray

def solve(
    c: FloatArray, inverse: FloatArray, right: FloatArray, backward: bool
) -> FloatArray: ...
def solve_adjoint(
    c: FloatArray, inverse: FloatArray, x: FloatArray, x_bar: FloatArray, backward: bool
) -> tuple[FloatArray, FloatArray]: ...
