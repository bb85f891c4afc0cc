"""An exponential that the compiler can vectorise, which the C library's is not."""

import math

import numpy as np

from rulelang.backends.jit import part

_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.6931471803691238  # Its last 21 bits are 0, so its multiples below are exact.
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52 + 1024  # Adding it leaves the exponent of 2^(n + 1) in the low bits.


@part
def exp(x: float) -> float:
    """Within two ulps. Beyond 700 either way, the value at that end.

    It is 2^n exp(r), with n whole and r at most ln(2) / 2. There the Padé approximant of degree 6,
    (even + odd) / (even - odd), is exact to 1e-18.
    """
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    rounded = x * _LOG2_E + _ROUNDER
    n = rounded - _ROUNDER
    r = (x - n * _LN2_HIGH) - n * _LN2_LOW
    square = r * r
    even = ((square + 840) * square + 75600) * square + 665280
    odd = ((42 * square + 10080) * square + 332640) * r
    power_of_two = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return (0.5 + odd / (even - odd)) * power_of_two
