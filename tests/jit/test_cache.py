"""Which changes to the source renew an entry's machine code."""

import importlib
import sys

import pytest

from streamsketch.jit.compiling import ENTRIES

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


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports a source anew. Returns the result of `outer`, and the entries that had to be compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(source):
        (tmp_path / "cached_sample.py").write_text(source)
        sys.modules.pop("cached_sample", None)
        importlib.invalidate_caches()
        module = importlib.import_module("cached_sample")
        entries = module.outer, module.apart
        del ENTRIES[-len(entries) :]
        assert module.apart(1) == 0
        return module.outer(module.Pair(10, 20)), [each.__name__ for each in entries if each.stats.cache_misses]

    yield run
    sys.modules.pop("cached_sample", None)


def test_comments_docstrings_and_line_numbers_compile_nothing(run):
    assert run(SOURCE) == (12, ["outer", "apart"])
    edited = "# A new first line.\n" + SOURCE.replace("One step on.", "Other words.").replace("STEP\n", "STEP  # why\n")
    assert run(edited) == (12, [])


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("number + STEP", "number * STEP", 20),
        ("STEP = 2", "STEP = 3", 13),
        ("LEFT = 1", "LEFT = -1", -12),
        ("first: int\n    second: int", "second: int\n    first: int", 22),
    ],
)
def test_a_change_compiles_only_the_entries_that_reach_it(old, new, result, run):
    run(SOURCE)
    assert run(SOURCE.replace(old, new)) == (result, ["outer"])
