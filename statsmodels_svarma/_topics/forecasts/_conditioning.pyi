from ..._base.typing import FloatArray

class Conditioner:
    rank: int
    distance: float
    log_volume: float
    miss: float
    root: FloatArray
    def __init__(
        self,
        ar: FloatArray,
        loading: FloatArray,
        root: FloatArray,
        carry: FloatArray,
        scales: FloatArray,
        targets: FloatArray,
    ) -> None: ...
    def forward(self, values: FloatArray) -> None: ...
    def backward(self, values: FloatArray) -> FloatArray: ...
    def covariances(self) -> FloatArray: ...
    def distances(self) -> FloatArray: ...
    def subspace(self) -> tuple[FloatArray, FloatArray]: ...
