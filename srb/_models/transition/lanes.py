"""Arithmetic for compiled loops that run many lanes side by side, in single precision.

The libraries' exp, log and normal numbers come one at a time, which would take most of a fit.
These compile to vector instructions, and are good to single precision.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy import float32, int32, uint32

LANES = 272
ZERO, HALF, ONE = float32(0), float32(0.5), float32(1)
FAST = {"contract", "arcp", "nsz", "nnan", "ninf", "reassoc"}
# Only compiled code calls these, so they need no entry from Python and no cache of their own.
helper = register_jitable(fastmath=FAST, error_model="numpy", _nrt=False)
inlined = register_jitable(fastmath=FAST, error_model="numpy", _nrt=False, forceinline=True)

_LOG2 = float32(np.log(2))
_LEAST_EXPONENT = float32(-80)
_PAIRS = LANES // 2


@inlined
def exp(x: Any) -> Any:
    x = max(x, _LEAST_EXPONENT)
    power = np.floor(x / _LOG2 + HALF)
    r = x - power * _LOG2
    tail = float32(1 / 6) + r * (float32(1 / 24) + r * (float32(1 / 120) + r * float32(1 / 720)))
    scale = int32((int32(power) + 127) << 23).view(float32)
    return (ONE + r * (ONE + r * (HALF + r * tail))) * scale


@inlined
def log(x: Any) -> Any:
    bits = float32(x).view(int32)
    power = int32(int32(bits - 0x3F3504F3) & -(2**23))  # leaves a factor near 1
    factor = int32(bits - power).view(float32)
    r = (factor - ONE) / (factor + ONE)
    square = r * r
    series = float32(2 / 3) + square * (float32(2 / 5) + square * float32(2 / 7))
    return float32(power) * float32(_LOG2 / 2**23) + r * (float32(2) + square * series)


@inlined
def _sine(x: Any) -> Any:
    """For angles within a quarter turn of zero."""
    square = x * x
    tail = ONE - square / float32(72) * (ONE - square / float32(110))
    tail = ONE - square / float32(20) * (ONE - square / float32(42) * tail)
    return x * (ONE - square / float32(6) * tail)


def aligned(size: int, dtype: type) -> np.ndarray:
    """Return an empty array of four-byte values in which no vector straddles two cache lines."""
    spare: np.ndarray = np.empty(size + 16, dtype)
    return spare[-spare.ctypes.data % 64 // 4 :][:size]


def seeded_generators(rng: np.random.Generator) -> np.ndarray:
    """Return the four words of state of one generator for each lane."""
    words = aligned(4 * LANES, uint32)
    words[:] = rng.integers(1, 2**32, len(words), uint32)
    return words


@helper
def fill_with_normals(out: np.ndarray, words: np.ndarray) -> None:
    """Step each lane's xoshiro128+ (Blackman and Vigna), and apply Box and Muller's method."""
    for i in range(LANES):
        a, b, c, d = words[i], words[LANES + i], words[2 * LANES + i], words[3 * LANES + i]
        # The top 24 bits are the generator's best, and all that single precision holds.
        out[i] = float32(int32((uint32(a + d) >> uint32(8)) + uint32(1))) * float32(2.0**-24)
        c, d = uint32(c ^ a), uint32(d ^ b)
        words[i], words[LANES + i] = a ^ d, b ^ c
        words[2 * LANES + i] = c ^ uint32(b << uint32(9))
        words[3 * LANES + i] = uint32(d << uint32(11)) | (d >> uint32(21))
    for i in range(_PAIRS):
        radius = np.sqrt(max(float32(-2) * log(out[i]), ZERO))
        sine = _sine(float32(np.pi) * (out[_PAIRS + i] - HALF))  # of half the angle
        squared_cosine = max(ONE - sine * sine, ZERO)
        out[i] = radius * (squared_cosine - sine * sine)
        out[_PAIRS + i] = radius * float32(2) * sine * np.sqrt(squared_cosine)
