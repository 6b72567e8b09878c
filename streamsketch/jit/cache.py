"""Finds the machine code of an entry on disk, and keeps it there once it has been compiled."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numba
from llvmlite.binding import parse_bitcode
from numba import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from streamsketch.jit.cache_files import CheckedFiles, read_only_folders, writable_folder
from streamsketch.jit.compilation import begin_compiling, say_once
from streamsketch.jit.digests import digest_of, hashed
from streamsketch.jit.libraries import module_of_variables
from streamsketch.jit.portable import Machine, shipped_folder


class EntryCache(NullCache):  # type: ignore[misc]
    """Stands in for numba's cache, with files that are named by `digest_of` and by the machine that they are for.

    numba's own renews a function when any byte of its file changes, and misses changes in all other files. It reads
    only where it can write, and only what was compiled for this very CPU.
    """

    def __init__(self, function: FunctionType) -> None:
        self._function = function

    @property
    def cache_path(self) -> Path | None:
        return writable_folder(self._function)

    def load_overload(self, signature: tuple[Any, ...], context: Any) -> Any:
        """The compiled entry, or None, upon which numba compiles it."""
        machine = Machine(*context.codegen().magic_tuple())
        digest = digest_of(self._function, signature)
        stored = self._read(digest, machine)
        if stored is None:
            begin_compiling(_lock_file(machine))
            stored = self._read(digest, machine)  # another process may have compiled it meanwhile
        return None if stored is None else _rebuild(context, *stored)

    def save_overload(self, signature: tuple[Any, ...], compiled: Any) -> None:
        assert not compiled.library.has_dynamic_globals, "it holds an address that is valid in this process alone"
        folder = self.cache_path
        if folder is None:
            return
        machine = Machine(*compiled.codegen.magic_tuple())
        try:
            self._files(folder, digest_of(self._function, signature), machine).write(compiled._reduce())
        except OSError as error:
            problem = f"cannot write to {folder}, so the next start compiles again: {error.strerror or error}"
            say_once("saving", logging.WARNING, problem)

    def _read(self, digest: str, machine: Machine) -> Any:
        for folder, target in self._places(machine):
            if stored := self._files(folder, digest, target).read():
                return stored
        return None

    def _places(self, machine: Machine) -> Iterator[tuple[Path, Machine]]:
        """The folders to look in, each with the machine that its code would be for."""
        if config.CPU_NAME is None:
            for target in machine.runnable_targets():
                yield shipped_folder(target), Machine(machine.triple, target, features="")
        else:  # the user has chosen a CPU, and gets no other
            yield shipped_folder(machine.cpu), machine
        if folder := self.cache_path:
            yield folder, machine
        for folder in read_only_folders(self._function):
            yield folder, machine

    def _files(self, folder: Path, digest: str, machine: Machine) -> CheckedFiles:
        key = hashed(f"{self._function.__module__} {digest} {_platform_of(machine)}")
        return CheckedFiles(folder, f"{self._function.__name__}-{key}")


def _rebuild(context: Any, library: Any, descriptor: Any, *others: Any) -> Any:
    """Load a stored entry, without two steps of numba's that only compiling needs.

    numba would import its whole compiler. It would also parse the entry's LLVM code, to list the names in it.
    """
    rtsys.initialize(context)
    name, kind, (machine_code, bitcode) = library
    names = module_of_variables([descriptor.llvm_cpython_wrapper_name]).as_bitcode()
    compiled = CompileResult._rebuild(context, (name, kind, (machine_code, names)), descriptor, *others)
    compiled.library._get_module_for_linking = partial(parse_bitcode, bitcode)  # if compiled code calls the entry
    return compiled


def _platform_of(machine: Machine) -> str:
    """Processes that agree on this can use each other's machine code."""
    python = f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}"
    return f"{python} {numba.__version__} {bool(config.BOUNDSCHECK)} {' '.join(machine)}"


def _lock_file(machine: Machine) -> Path | None:
    """Each folder of sources has a cache folder of its own. The lock for them all lies in this module's."""
    folder = writable_folder(cast(FunctionType, _lock_file))
    return folder / f"compiling-{hashed(_platform_of(machine))}.lock" if folder else None
