"""Compiles the solver into the wheel, for each portable CPU target that the building machine can run.

It is off unless HATCH_BUILD_HOOK_ENABLE_CUSTOM=1, so that an installation from source stays quick.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_ALIASES = {"aarch64": "generic"}
"""Other names that WHEEL_CPU_TARGETS may use for a target."""


class CompileHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.path.insert(0, self.root)
        from streamsketch.jit.portable import shipped_folder

        self._scratch = TemporaryDirectory()
        targets = self._targets()
        if not targets:
            self.app.display_warning("There is no target to compile for, so this wheel compiles on its first start.")
            return
        with ThreadPoolExecutor(len(targets)) as pool:
            compiled = list(pool.map(self._compile, targets))
        for target, files in zip(targets, compiled, strict=True):
            folder = shipped_folder(target).relative_to(self.root)
            build_data["force_include"] |= {str(path): str(folder / path.name) for path in files}
            self.app.display_info(f"Compiled {folder}")
        build_data["pure_python"] = False
        build_data["infer_tag"] = True

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _targets(self) -> list[str]:
        """Compiling runs the code, so a target that this CPU lacks is left out."""
        from streamsketch.jit.portable import Machine

        host = Machine.host()
        named = os.environ.get("WHEEL_CPU_TARGETS", "").split()
        wanted = [_ALIASES.get(name, name) for name in named] or list(host.targets())
        targets = [target for target in host.runnable_targets() if target in wanted]
        for target in wanted:
            if target not in targets:
                self.app.display_warning(f"Leaving out {target}, which is not a portable target, or needs another CPU.")
        return targets

    def _compile(self, target: str) -> list[Path]:
        """Returns numba's cache files. None of the builder's own settings for numba may shape them."""
        cache = Path(self._scratch.name, target)
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        # Left unset, the features would be this CPU's, whatever the name says.
        environment |= {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(cache)}
        subprocess.run([sys.executable, "-m", "streamsketch", "compile"], cwd=self.root, env=environment, check=True)
        return sorted(cache.rglob("*.nb[ci]"))
