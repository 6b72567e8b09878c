from numba import types

from streamsketch import Solver
from streamsketch.jit.compiling import ENTRIES


def test_no_entry_returns_what_numba_needs_python_to_build():
    Solver.compile()
    returned = {signature.return_type for entry in ENTRIES for signature in entry.nopython_signatures}
    assert types.float64 in returned
    parts = {
        part for whole in returned for part in (whole if type(whole) in (types.Tuple, types.UniTuple) else [whole])
    }
    harmless = types.Number, types.Boolean, types.NoneType, types.StructRef  # boxes.py looks after the last
    assert [part for part in parts if not isinstance(part, harmless)] == []
