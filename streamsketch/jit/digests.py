"""A digest of all that an entry's machine code is made from, and of nothing else.

It follows the names in the entry's bytecode to the kernels, constants and types that they stand for. So a comment, a
docstring or a line number changes no digest, and a changed kernel changes only those of the entries that reach it.
"""

from __future__ import annotations

import ast
import hashlib
import inspect
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from importlib import import_module
from types import CodeType, FunctionType
from typing import Any

from numba import types
from numba.core.dispatcher import Dispatcher

_CODE_GENERATORS = ("boxes", "compiling", "lanes", "libraries")
"""These modules tell numba what to emit, in ways that no bytecode shows. Every entry depends on all their code."""


def digest_of(entry: FunctionType, signature: tuple[Any, ...]) -> str:
    """The digest of an entry, as it is compiled for arguments of these numba types."""
    parts = [_describe_generators(), *map(_describe_type, signature)]
    parts.extend(_describe_calls(entry, {}))
    return hashed("\n".join(parts))


def _describe_calls(function: FunctionType, numbers: dict[FunctionType, int]) -> Iterator[str]:
    """The function and all that it calls. One that has been described already is named by its number."""
    if function in numbers:
        yield f"function {numbers[function]}"
        return
    numbers[function] = len(numbers)
    description, kernels = _read(function)
    yield description
    for kernel in kernels:
        yield from _describe_calls(kernel, numbers)


@cache
def _read(function: FunctionType) -> tuple[str, list[FunctionType]]:
    """A digest of the function's own code and of the constants that it reads, and the kernels that it calls."""
    known = function.__globals__ | _closure_of(function)
    parts = [_describe_code(function.__code__, function.__doc__), repr(function.__defaults__)]
    kernels = []
    for name in _names_in(function.__code__):
        value = known.get(name)
        if isinstance(value, Dispatcher):
            kernels.append(value.py_func)
            parts.append(f"{name} = kernel {sorted(value.targetoptions.items())}")
        else:
            parts.append(f"{name} = {_describe_value(value)}")
    return hashed("\n".join(parts)), kernels


def _names_in(code: CodeType) -> Iterator[str]:
    """The names that the code and its inner functions use. Those of attributes are among them, which does no harm."""
    yield from code.co_names
    yield from code.co_freevars
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _closure_of(function: FunctionType) -> dict[str, Any]:
    cells = function.__closure__ or ()
    return {name: cell.cell_contents for name, cell in zip(function.__code__.co_freevars, cells, strict=True)}


def _describe_code(code: CodeType, docstring: str | None) -> str:
    constants = []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constants.append(_describe_code(constant, docstring))
        elif isinstance(constant, frozenset):  # its order differs from run to run
            constants.append(repr(sorted(map(repr, constant))))
        elif isinstance(constant, str) and constant == docstring:
            constants.append("docstring")
        else:
            constants.append(repr(constant))
    return f"{code.co_code.hex()} {code.co_names} {code.co_argcount} {constants}"


def _describe_value(value: Any) -> str:
    if isinstance(value, EnumMeta):
        return f"{_path_of(value)} {value.__members__}"
    if isinstance(value, type):
        return f"{_path_of(value)} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    if inspect.ismodule(value) or callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    return repr(value)


def _describe_type(numba_type: Any) -> str:
    """numba's own name for a named tuple leaves out where its class is, and what its fields are called."""
    if isinstance(numba_type, types.StructRef):
        return f"{type(numba_type).__name__} {[_describe_type(field) for field in numba_type.field_dict.values()]}"
    if isinstance(numba_type, types.BaseNamedTuple):
        fields = [_describe_type(field) for field in numba_type.types]
        return f"{_path_of(numba_type.instance_class)} {numba_type.fields} {fields}"
    return str(numba_type)


@cache
def _describe_generators() -> str:
    trees = [ast.parse(inspect.getsource(import_module(f"streamsketch.jit.{name}"))) for name in _CODE_GENERATORS]
    for tree in trees:
        for node in ast.walk(tree):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return hashed("\n".join(map(ast.dump, trees)))


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _path_of(defined: type) -> str:
    return f"{defined.__module__}.{defined.__qualname__}"


def hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
