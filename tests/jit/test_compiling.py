import dis
import importlib
import re
from pathlib import Path

from numba import types
from numba.core.dispatcher import Dispatcher

import streamsketch
from streamsketch import Solver
from streamsketch.jit.compiling import ENTRIES, compiled_sources

PACKAGE = Path(streamsketch.__file__).parent


def kernels_in(path):
    name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    return [value.py_func for value in vars(importlib.import_module(name)).values() if isinstance(value, Dispatcher)]


def test_the_digest_covers_the_definition_of_every_name_that_a_kernel_reads():
    covered = compiled_sources()
    names = {
        instruction.argval
        for path in covered
        for kernel in kernels_in(path)
        for instruction in dis.get_instructions(kernel)
        if instruction.opname == "LOAD_GLOBAL" and instruction.argval in kernel.__globals__
    }
    assert {"INFINITE", "TOLERANCES"} <= names
    text = "\n".join(path.read_text() for path in covered)
    defined = r"^(def |class |import (\w+ as )?|(\w+, )*){}\b"
    assert [name for name in names if not re.search(defined.format(name), text, re.MULTILINE)] == []


def test_an_edit_to_the_model_or_the_worker_does_not_recompile():
    assert not [path for path in compiled_sources() if {"model", "worker"} & set(path.relative_to(PACKAGE).parts)]


def test_no_entry_returns_what_numba_needs_python_to_build():
    Solver.compile()
    returned = {signature.return_type for entry in ENTRIES for signature in entry.nopython_signatures}
    assert types.float64 in returned
    parts = {
        part for whole in returned for part in (whole if type(whole) in (types.Tuple, types.UniTuple) else [whole])
    }
    harmless = types.Number, types.Boolean, types.NoneType, types.StructRef  # boxes.py looks after the last
    assert [part for part in parts if not isinstance(part, harmless)] == []
