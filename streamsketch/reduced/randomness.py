"""Random numbers and hashes for compiled code, which has no generator of its own."""

from streamsketch.jit.compiling import inline


@inline
def next_random(seed: int) -> tuple[int, float]:
    """A linear congruential generator: the next seed, and a number between 0 and 1."""
    seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
    return seed, seed / 0x7FFFFFFF


@inline
def hash_of(value: int, place: int) -> int:
    """Sums of these tell sets of pairs apart."""
    mixed = (value ^ value >> 32) * 0x2545F4914F6CDD1D + place * 0x1E3779B97F4A7C15
    mixed = (mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D
    return mixed ^ mixed >> 32
