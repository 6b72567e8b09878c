"""The decorators that have numba compile a function."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from numba import njit, typeof, types

from streamsketch.jit.cache import EntryCache
from streamsketch.jit.compilation import one_compilation
from streamsketch.jit.interpreter import call_with_roomy_stack
from streamsketch.jit.libraries import EntryCompiler, KernelCompiler, UnoptimisedCompiler

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

_KERNEL_OPTIONS = {
    "pipeline_class": KernelCompiler,
    "_nrt": False,  # kernels allocate nothing, and numba's reference counts cost more than a small pivot
    "error_model": "numpy",
    "forceinline": False,  # or it would inherit the option from its first caller
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
INLINE_OPTIONS = _KERNEL_OPTIONS | {"forceinline": True}
"""What `inline` tells numba. They also suit the `jit_options` of an overload."""

ENTRIES: list[Any] = []
"""Every compiled function that Python calls."""


def kernel(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, _kernel(function, _KERNEL_OPTIONS))


def inline(function: F) -> F:
    """A kernel that becomes part of its caller."""
    return cast(F, _kernel(function, INLINE_OPTIONS))


def _kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = njit(**options)(function)
    resolve = dispatcher.get_call_template
    # Otherwise each constant argument, and the first value of each counter, compiles a version of its own.
    dispatcher.get_call_template = lambda arguments, keywords: resolve(tuple(map(types.unliteral, arguments)), keywords)
    return dispatcher


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache the machine code on disk.

    It should return numbers or a plain tuple of them. To return a named tuple or an array, numba calls Python without
    looking for an exception, so a Ctrl-C at that moment would crash the process.
    """
    return cast(F, _entry(function, EntryCompiler))


def unoptimised_entry(function: F) -> F:
    """An entry that does little but take in many arrays. Optimising that takes seconds and gains nothing."""
    return cast(F, _entry(function, UnoptimisedCompiler))


def _entry(function: Any, compiler: type) -> Any:
    dispatcher = njit(pipeline_class=compiler, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = EntryCache(function)
    load_or_compile = dispatcher.compile

    def machine_code_for(signature: tuple[Any, ...]) -> Any:
        if loaded := dispatcher.overloads.get(signature):
            return loaded.entry_point
        with one_compilation():
            return call_with_roomy_stack(load_or_compile, signature)

    dispatcher.compile = machine_code_for
    ENTRIES.append(dispatcher)
    return dispatcher


def bound(function: Callable[..., T], *arguments: object) -> Callable[[], T]:
    """Bind an entry to these arguments, like `partial`.

    Calls of the result skip numba's check of the arguments' types, which takes longer than a pivot.
    """
    machine_code = cast(Any, function).compile(tuple(map(typeof, arguments)))
    return partial(machine_code, *arguments)
