"""The kernels draw their random numbers from the Mersenne Twister MT19937 (Matsumoto & Nishimura 1998).

numba's own generator is shared with the program that calls us, so each fit holds its state in an array
instead. A seed gives the same uniform numbers as `numpy.random.RandomState(seed)`.
"""

import numpy as np

from mixsim.core.arrays import Ints
from mixsim.jit.compiled import kernel

# The state is this many words of 32 bits, and then the position of the next word.
# The other numbers in this file are the paper's.
_WORDS = 624
_LAG = 397
STATE_SIZE = _WORDS + 1


def seeded_state(seed: int) -> Ints:
    """Return the state of a new generator."""
    state = np.empty(STATE_SIZE, np.int64)
    reseed(state, seed)
    return state


@kernel
def reseed(state: Ints, seed: int) -> None:
    """Restart a generator from a 32-bit seed."""
    word = seed & 0xFFFFFFFF
    for position in range(_WORDS):
        state[position] = word
        word = (1812433253 * (word ^ (word >> 30)) + position + 1) & 0xFFFFFFFF
    state[_WORDS] = 0


@kernel
def _next_word(state: Ints) -> int:
    """Return 32 random bits. The state is renewed one word at a time, since a fit seldom needs all 624."""
    position = state[_WORDS]
    following = (position + 1) % _WORDS
    joined = (state[position] & 0x80000000) | (state[following] & 0x7FFFFFFF)
    word = state[(position + _LAG) % _WORDS] ^ (joined >> 1)
    if joined & 1:
        word ^= 0x9908B0DF
    state[position] = word
    state[_WORDS] = following
    # The paper calls these last steps "tempering".
    word ^= word >> 11
    word ^= (word << 7) & 0x9D2C5680
    word ^= (word << 15) & 0xEFC60000
    return word ^ (word >> 18)


@kernel
def next_uniform(state: Ints) -> float:
    """Draw a uniform number on [0, 1) with 53 random bits."""
    high = _next_word(state) >> 5
    low = _next_word(state) >> 6
    return (high * 2.0**26 + low) / 2.0**53


@kernel(style="inlined")
def next_below(state: Ints, count: int) -> int:
    """Draw one of the whole numbers from 0 to count - 1."""
    return min(int(next_uniform(state) * count), count - 1)
