"""The CPU targets that a wheel is compiled for, and where the package keeps their machine code."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numba
from llvmlite import binding as llvm
from numba.core.codegen import get_host_cpu_features

SHIPPED = Path(__file__).with_name("shipped")
"""Only an installation from `make wheel` has this folder."""

_X86_64_V2 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_X86_64_V3 = _X86_64_V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_X86_64_V4 = _X86_64_V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
_TARGETS: dict[str, dict[str, set[str]]] = {
    "x86_64": {"x86-64-v4": _X86_64_V4, "x86-64-v3": _X86_64_V3},
    "aarch64": {"generic": set()},
}
"""For each architecture, LLVM's names of the targets, best first, with the features that each needs."""


class Machine(NamedTuple):
    """What numba compiles for, in LLVM's words."""

    triple: str
    cpu: str
    features: str
    """Such as `+avx2,-avx512f`. It leaves out those that the operating system does not support."""

    @classmethod
    def host(cls) -> Machine:
        return cls(llvm.get_process_triple(), llvm.get_host_cpu_name(), get_host_cpu_features())

    def targets(self) -> dict[str, set[str]]:
        """The portable targets of this architecture."""
        architecture = self.triple.partition("-")[0]
        return _TARGETS.get(architecture, {})

    def runnable_targets(self) -> list[str]:
        """Those whose code runs here, best first."""
        present = {feature[1:] for feature in self.features.split(",") if feature.startswith("+")}
        return [target for target, needed in self.targets().items() if needed <= present]


def shipped_folder(target: str) -> Path:
    return SHIPPED / f"numba-{numba.__version__}" / target


def describe_shipped() -> str:
    """Such as `numba-0.68.1 on x86-64-v3`, or nothing."""
    return ", ".join(f"{folder.parent.name} on {folder.name}" for folder in sorted(SHIPPED.glob("*/*")))
