"""The image's choice of compiled kernels. glibc's tunables make this CPU look like a lesser one."""

import os
import platform
import shutil
from pathlib import Path

import pytest

from tests.deploy.tools import DEPLOY, run

ON_X86_LINUX = (platform.system(), platform.machine(), platform.libc_ver()[0]) == ("Linux", "x86_64", "glibc")
FLAGS = Path("/proc/cpuinfo").read_text().split() if ON_X86_LINUX else []
BEST = "x86-64-v4" if "avx512vl" in FLAGS else "x86-64-v3"
REPORT = '#!/bin/sh\necho "$1 ${NUMBA_CPU_NAME-unset} [${NUMBA_CPU_FEATURES-unset}] $NUMBA_CACHE_DIR"\n'

pytestmark = pytest.mark.skipif("avx2" not in FLAGS, reason="needs Linux with glibc on an x86-64 CPU with AVX2")


@pytest.fixture
def with_kernels(tmp_path):
    """Beside a `streamsketch` that prints what numba would be told."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/streamsketch").write_text(REPORT)
    (tmp_path / "bin/streamsketch").chmod(0o755)
    script = shutil.copy(DEPLOY / "with-kernels", tmp_path / "bin")

    def call(*arguments, hidden):
        environment = {"PATH": f"{tmp_path}/bin:{os.defpath}", "TMPDIR": str(tmp_path / "tmp")}
        return run(script, *arguments, env=environment | {"GLIBC_TUNABLES": f"glibc.cpu.hwcaps=-{hidden}"}).splitlines()

    return call


@pytest.mark.parametrize(
    ("built", "hidden", "chosen"),
    [
        (["x86-64-v3", "x86-64-v4"], "RTM", BEST),
        (["x86-64-v3", "x86-64-v4"], "AVX512F", "x86-64-v3"),
        (["x86-64-v3"], "RTM", "x86-64-v3"),
        (["x86-64-v3", "x86-64-v4"], "AVX2", None),
        (["x86-64-v4"], "AVX512F", None),
        ([], "RTM", None),
    ],
)
def test_it_starts_with_the_best_target_that_the_cpu_can_run(with_kernels, tmp_path, built, hidden, chosen):
    for target in built:
        (tmp_path / "kernels" / target).mkdir(parents=True)
        (tmp_path / "kernels" / target / "code").write_text(target)
    cache = tmp_path / "tmp/kernels" / (chosen or "native")
    for _ in "first start", "restart":
        told = with_kernels("streamsketch", "run", hidden=hidden)
        assert told == [f"run {chosen} [] {cache}" if chosen else f"run unset [unset] {cache}"]
        assert [path.read_text() for path in cache.glob("*")] == ([chosen] if chosen else [])


def test_a_build_leaves_out_what_its_cpu_cannot_run(with_kernels, tmp_path):
    assert with_kernels("--build", "x86-64-v4 x86-64-v3", hidden="AVX512F") == [
        "Leaving out x86-64-v4, which this CPU cannot run.",
        f"compile x86-64-v3 [] {tmp_path}/bin/../kernels/x86-64-v3",
    ]
