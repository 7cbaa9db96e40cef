from ..._base.typing import FloatArray

def states(
    u: FloatArray, inverse: FloatArray, terminal: FloatArray, forcing: FloatArray
) -> FloatArray: ...
def costates(
    u: FloatArray, inverse: FloatArray, terminal: FloatArray, y_bar: FloatArray
) -> FloatArray: ...
