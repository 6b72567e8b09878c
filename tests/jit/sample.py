"""A module with two small entries, which stands in for the solver."""

SOURCE = '''
from enum import IntEnum
from typing import NamedTuple

from streamsketch.jit.compiling import entry, inline, kernel

STEP = 2


class Side(IntEnum):
    LEFT = 1


class Pair(NamedTuple):
    first: int
    second: int


@inline
def stepped(number):
    """One step on."""
    return number + STEP


@kernel
def shifted(number):
    return stepped(number) * Side.LEFT.value


@entry
def outer(pair):
    return shifted(pair.first)


@entry
def apart(number):
    return number - 1
'''
