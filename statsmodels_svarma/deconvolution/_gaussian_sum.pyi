from .._base.typing import FloatArray

def run(
    data: FloatArray,
    rho: FloatArray,
    design: FloatArray,
    start: FloatArray,
    errors: FloatArray,
    noise: FloatArray,
    scale: FloatArray,
    keep: int,
) -> tuple[FloatArray, FloatArray, FloatArray]: ...
