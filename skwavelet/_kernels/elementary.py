"""Elementary functions as polynomials, good to 1e-15. Unlike the C library's, they vectorise."""

import math

from .jit import inlined

# Taylor coefficients, highest power first.
_EXPM1 = tuple(1 / math.factorial(k) for k in range(10, 0, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9, -1, -1))
_ARCTAN = tuple((-1) ** k / (2 * k + 1) for k in range(16, -1, -1))
_TAN_PI_8 = math.tan(math.pi / 8)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for k in range(len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inlined
def rise(x: float) -> float:
    """1 − exp(−x), for x ≥ 0."""
    y = (x if x < 40 else 40.0) * (-1 / 32)
    u = y * _polynomial(_EXPM1, y)
    for _ in range(5):  # exp(2y) − 1 from exp(y) − 1
        u *= u + 2
    return -u


@inlined
def sine(x: float) -> float:
    """sin(x), for |x| ≤ π/2."""
    return x * _polynomial(_SINE, x * x)


@inlined
def arctangent(x: float) -> float:
    """arctan(x), for x ≥ 0."""
    if x < _TAN_PI_8:
        base, above, below = 0.0, x, 1.0
    elif x < 1 / _TAN_PI_8:
        base, above, below = math.pi / 4, x - 1, x + 1
    else:
        base, above, below = math.pi / 2, -1.0, x
    y = above / below
    return base + y * _polynomial(_ARCTAN, y * y)
