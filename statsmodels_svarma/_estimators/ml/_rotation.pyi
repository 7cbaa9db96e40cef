from ..._base.typing import FloatArray

def separate(
    given: FloatArray,
    rotation: FloatArray,
    tables: FloatArray,
    width: float,
    sweeps: int,
) -> FloatArray: ...
