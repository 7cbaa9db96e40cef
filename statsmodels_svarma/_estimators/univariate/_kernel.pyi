from ..._base.typing import FloatArray, IntArray

def path_statistics(
    paths: FloatArray,
    prefilter: FloatArray,
    products: IntArray,
    instruments: IntArray,
    ar_lags: int,
    square_lags: int,
    first: int,
    out: FloatArray,
) -> None: ...
def population_statistics(
    rows: FloatArray,
    p: int,
    q: int,
    prefilter: FloatArray,
    products: IntArray,
    instruments: IntArray,
    ar_lags: int,
    square_lags: int,
    first: int,
    out: FloatArray,
) -> None: ...
def expand_points(
    points: FloatArray,
    regimes: IntArray,
    p: int,
    q: int,
    ar_radius: float,
    ma_radius: float,
    out: FloatArray,
) -> None: ...
def gld_moments(lambdas: FloatArray, rule: FloatArray, out: FloatArray) -> None: ...
