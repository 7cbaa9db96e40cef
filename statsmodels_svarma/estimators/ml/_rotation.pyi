from ..._typing import FloatArray

def separate(
    shocks: FloatArray, turn: FloatArray, tables: FloatArray, sweeps: int
) -> FloatArray: ...
