"""When an entry's machine code is loaded, from where, and when it is compiled again."""

import errno
import importlib
import shutil
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba import config
from numba.core.caching import IndexDataCacheFile
from numba.core.registry import cpu_target

from streamsketch.jit import compilation, portable
from streamsketch.jit.compiling import ENTRIES
from tests.jit.sample import SOURCE

BOTH = ["outer", "apart"]
LINUX = "x86_64-unknown-linux-gnu"
AVX2 = "+avx,+avx2,+bmi,+bmi2,+cx16,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sahf,+sse3,+sse4.1,+sse4.2,+ssse3,+xsave"
AVX512 = AVX2 + ",+avx512bw,+avx512cd,+avx512dq,+avx512f,+avx512vl"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports a source anew. Returns the result of `outer`, and the entries that had to be compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(portable, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setattr(compilation, "_state", compilation._CompilationState())
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(config, "CACHE_DIR", "")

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
    assert run(SOURCE) == (12, BOTH)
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


def with_hole(content):
    """In the data file, these bytes are machine code, and the pickle around them stays sound."""
    start = content.find(b"\x7fELF") + 64
    return content[:start] + bytes(32) + content[start + 32 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[: len(content) // 2], with_hole, None])
def test_a_damaged_or_missing_file_is_compiled_again_once(suffix, damage, run, tmp_path):
    run(SOURCE)
    [path] = tmp_path.glob(f"__pycache__/outer-*.{suffix}")
    if damage:
        path.write_bytes(damage(path.read_bytes()))
    else:
        path.unlink()
    assert run(SOURCE) == (12, ["outer"])
    assert run(SOURCE) == (12, [])


def test_compiled_code_can_call_an_entry_that_was_loaded(run):
    run(SOURCE)
    assert run(SOURCE.replace("shifted(pair.first)", "apart(pair.first)")) == (9, ["outer"])
    assert run(SOURCE.replace("shifted(pair.first)", "apart(pair.first)")) == (9, [])


def test_another_numba_compiles_its_own_and_leaves_the_rest(run, monkeypatch):
    run(SOURCE)
    with monkeypatch.context() as patch:
        patch.setattr(numba, "__version__", "0.1")
        assert run(SOURCE) == (12, BOTH)
    assert run(SOURCE) == (12, [])


@pytest.fixture
def refuse_writes(monkeypatch):
    """Fails the probe by which a folder is found to be writable. Permissions would not stop root."""
    probe = tempfile.TemporaryFile

    def refuse_writes(top):
        def refusing(dir):
            if Path(dir).is_relative_to(top):
                raise PermissionError
            return probe(dir=dir)

        monkeypatch.setattr(tempfile, "TemporaryFile", refusing)

    return refuse_writes


@pytest.mark.parametrize("cache_dir", ["", "cache"])
def test_a_read_only_cache_is_read_and_what_it_lacks_is_kept_elsewhere(
    cache_dir, run, refuse_writes, tmp_path, monkeypatch
):
    run(SOURCE)
    refuse_writes(tmp_path / "__pycache__")
    monkeypatch.setattr(config, "CACHE_DIR", cache_dir and str(tmp_path / cache_dir))
    assert run(SOURCE) == (12, [])
    changed = SOURCE.replace("STEP = 2", "STEP = 3")
    assert (run(changed), run(changed)) == ((13, ["outer"]), (13, []))
    assert len(list((tmp_path / (cache_dir or "home")).rglob("outer-*.nbc"))) == 1


def test_with_no_writable_folder_it_compiles_and_says_what_to_set(run, refuse_writes, tmp_path, caplog):
    refuse_writes(tmp_path.anchor)
    assert run(SOURCE) == run(SOURCE) == (12, BOTH)
    [warning] = caplog.messages
    assert "set NUMBA_CACHE_DIR" in warning


def test_a_full_disk_does_not_stop_the_answers(run, monkeypatch, caplog):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", fail)
    assert run(SOURCE) == (12, BOTH)
    assert caplog.text.count("No space left on device") == 1


@pytest.fixture
def pretend(monkeypatch):
    """The code is still made for the real CPU, and only filed under the other."""
    codegen = cpu_target.target_context.codegen()
    return lambda cpu, features: monkeypatch.setattr(codegen, "magic_tuple", lambda: (LINUX, cpu, features))


@pytest.fixture
def ship(run, pretend, tmp_path):
    def ship(target):
        pretend(target, "")
        run(SOURCE)
        shutil.copytree(tmp_path / "__pycache__", portable.shipped_folder(target))
        shutil.rmtree(tmp_path / "__pycache__")

    return ship


@pytest.mark.parametrize(
    ("target", "features", "compiled"),
    [
        ("x86-64-v4", AVX512, []),
        ("x86-64-v3", AVX512, []),
        ("x86-64-v3", AVX2, []),
        ("x86-64-v4", AVX512.replace("+avx512vl", "-avx512vl"), BOTH),
        ("x86-64-v3", AVX2.replace("+fma", "-fma"), BOTH),
    ],
)
def test_shipped_code_is_loaded_only_on_a_cpu_that_can_run_it(target, features, compiled, run, ship, pretend):
    ship(target)
    pretend("some-cpu", features)
    assert run(SOURCE) == (12, compiled)


def test_the_best_target_comes_first():
    assert portable.Machine(LINUX, "some-cpu", AVX512).runnable_targets() == ["x86-64-v4", "x86-64-v3"]


@pytest.mark.parametrize(("cpu", "features", "compiled"), [("x86-64-v3", "", []), ("some-cpu", AVX512, BOTH)])
def test_a_cpu_that_the_user_names_gets_no_other_code(cpu, features, compiled, run, ship, pretend, monkeypatch):
    ship("x86-64-v3")
    pretend(cpu, features)
    monkeypatch.setattr(config, "CPU_NAME", cpu)
    assert run(SOURCE) == (12, compiled)


def test_with_another_numba_the_line_says_what_was_shipped(run, ship, pretend, monkeypatch, caplog):
    ship("x86-64-v3")
    shipped_for = f"numba-{numba.__version__} on x86-64-v3"
    pretend("some-cpu", AVX2)
    monkeypatch.setattr(numba, "__version__", "0.1")
    compilation._state.said.clear()
    assert run(SOURCE) == (12, BOTH)
    assert shipped_for in caplog.messages[-1]
