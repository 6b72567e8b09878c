import subprocess
import sys

from numba import types

from streamsketch import Solver
from streamsketch.jit.compiling import ENTRIES
from tests.jit.sample import SOURCE

AROUND_A_COMPILATION = """
import gc, numba

def total(numbers):
    result = 0.0
    for number in numbers:
        result += number
    return result

def report():
    [code] = numba.njit("float64(float64[::1])")(total).inspect_llvm().values()
    print(code.count("fadd"), gc.get_threshold())

report()
from cached_sample import Pair, outer
outer(Pair(10, 20))
report()
"""
FIRST_ANSWER = """
import sys
from streamsketch import Model, Solver
Solver(Model.from_arrays([1, 1], bounds=(0, 1))).solve_many([[1, 2], [2, -1]])
print(*sys.modules)
"""


def test_no_entry_returns_what_numba_needs_python_to_build():
    Solver.compile()
    returned = {signature.return_type for entry in ENTRIES for signature in entry.nopython_signatures}
    assert types.float64 in returned
    parts = {
        part for whole in returned for part in (whole if type(whole) in (types.Tuple, types.UniTuple) else [whole])
    }
    harmless = types.Number, types.Boolean, types.NoneType, types.StructRef  # boxes.py looks after the last
    assert [part for part in parts if not isinstance(part, harmless)] == []


def test_the_users_own_numba_code_and_garbage_collector_stay_as_they_were(tmp_path):
    (tmp_path / "cached_sample.py").write_text(SOURCE)
    done = subprocess.run([sys.executable, "-c", AROUND_A_COMPILATION], cwd=tmp_path, capture_output=True, text=True)
    before, after = done.stdout.splitlines()
    assert "compiling the solver" in done.stderr
    assert before == after
    assert int(before.split()[0]) > 1, "the loop should be unrolled, as ours are not"


def test_a_start_from_the_cache_leaves_the_slow_imports_out():
    Solver.compile()
    done = subprocess.run([sys.executable, "-c", FIRST_ANSWER], capture_output=True, text=True, check=True)
    imported = set(done.stdout.split())
    assert "numba" in imported
    assert not imported & {"filelock", "numba.np.linalg", "pydantic", "rich", "scipy.special"}
