"""How numba compiles and caches the kernels."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

from numba import njit, typeof, types
from numba.core import event
from numba.core.compiler import Compiler

from streamsketch.jit.cache import EntryCache

log = logging.getLogger(__name__)

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without numba's reference counts, which cost more than a small pivot.
_INNER = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

ENTRIES: list[Any] = []
"""Every compiled function that Python calls."""


def kernel(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, _inner(function, forceinline=False))  # or it would inherit the option from its first caller


def inline(function: F) -> F:
    """A kernel that becomes part of its caller."""
    return cast(F, _inner(function, forceinline=True))


def _inner(function: Callable[..., Any], **options: object) -> Any:
    dispatcher = njit(pipeline_class=_InnerCompiler, **_INNER, **options)(function)
    resolve = dispatcher.get_call_template
    # Otherwise each constant argument, and the first value of each counter, compiles a version of its own.
    dispatcher.get_call_template = lambda arguments, keywords: resolve(tuple(map(types.unliteral, arguments)), keywords)
    return dispatcher


class _InnerCompiler(Compiler):  # type: ignore[misc]
    """numba optimises a function and makes its machine code, and does both again in every caller, at every depth.

    A kernel only ever runs as part of an entry, so both are left to the entry.
    """

    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        library._optimize_final_module = partial(_keep_for_linking, library)
        self.state.library = library
        return super().define_pipelines()


def _keep_for_linking(library: Any) -> None:
    library._shared_module = library._final_module.clone()
    for module, linkage in (library._shared_module, "linkonce_odr"), (library._final_module, "available_externally"):
        for function in module.functions:
            if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                function.linkage = linkage


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache the machine code on disk.

    It should return numbers or a plain tuple of them. To return a named tuple or an array, numba calls Python without
    looking for an exception, so a Ctrl-C at that moment would crash the process.
    """
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    try:
        compiled._cache = EntryCache(function)
    except RuntimeError:
        if not ENTRIES:
            log.warning("no writable folder for compiled code, so every start compiles; set NUMBA_CACHE_DIR to one")
    ENTRIES.append(compiled)
    return cast(F, compiled)


def bound(function: Callable[..., T], *arguments: object) -> Callable[[], T]:
    """An entry with these arguments. Its calls skip numba's look at their types, which takes longer than a pivot."""
    machine_code = cast(Any, function).compile(tuple(map(typeof, arguments)))
    return partial(machine_code, *arguments)


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            log.info("compiling the solver; this takes a minute or two, and later starts use the cached result")

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Log one line if anything has to be compiled rather than loaded from the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
