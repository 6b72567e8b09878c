"""The parameter file, in YAML or JSON: reading its keys, and writing them for a model."""

import io
import json
import math
import os
import re
import reprlib
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from streamsketch.config.yaml_file import BadYaml, decode_text, parse_yaml
from streamsketch.errors import ModelError
from streamsketch.files.output import writing
from streamsketch.files.source import BadFile, open_source, quote
from streamsketch.model.model import ROW_LAYOUT, Model
from streamsketch.model.names import suggestion
from streamsketch.model.parameters.declaration import DeclarationError, declare_constants
from streamsketch.model.parameters.maps import COLUMN_TARGETS, ROW_TARGETS, Parameters, joined, split
from streamsketch.model.parameters.preparation import constants_not_implied
from streamsketch.model.shapes import Layout

MAX_JSON_BYTES = 256 * 2**20
MAX_YAML_BYTES = 16 * 2**20
MAX_ARRAY_SIZE = 10**8

_KEYS = ("parameters", "vary", "arrays", "constants")


class ParameterFile(NamedTuple):
    name: str
    parameters: Any
    vary: Any
    layouts: dict[str, Layout]
    constants: Any = None

    def completed(self, model: Model) -> Model:
        """Adds the file's `constants` and `arrays` to a model that has its parameters. Raises `DeclarationError`."""
        return self._with_layouts(self._with_constants(model))

    def _with_constants(self, model: Model) -> Model:
        if self.constants is None:
            return model
        if model.parameters is None:
            raise DeclarationError("constants", "there are no parameters for them to go with")
        constants = declare_constants(self.constants, model.entries, model.column_names, model.row_names)
        return replace(model, parameters=replace(model.parameters, constants=constants))

    def _with_layouts(self, model: Model) -> Model:
        if not self.layouts:
            return model
        model = replace(model, layouts=self.layouts)
        try:
            known = model.column_arrays.keys() | model.parameter_arrays.keys()
            known |= {ROW_LAYOUT + name for name in model.row_arrays}
        except ModelError as error:
            raise DeclarationError(str(error)) from None
        for name in self.layouts:
            if name not in known:
                raise DeclarationError(f"arrays.{name}", f"no column or parameter has a name such as {name}[0]")
        return model


def read_parameter_file(path: str | os.PathLike[str]) -> ParameterFile:
    """Raises `ModelError`. What `parameters` and `vary` hold is checked later, against the model."""
    with open_source(path, ModelError) as source:
        data = io.BufferedReader(source).read(MAX_JSON_BYTES + 1)
        if len(data) > MAX_JSON_BYTES:
            raise BadFile(f"it is past the limit of {MAX_JSON_BYTES:,} bytes")
        tree = _parse(decode_text(data), source.suffix)
        _check_keys(tree)
        layouts = _layouts(tree.get("arrays"))
        return ParameterFile(source.name, tree.get("parameters"), tree.get("vary"), layouts, tree.get("constants"))


def _check_keys(tree: Any) -> None:
    if tree is None:
        raise BadFile("the file is empty")
    if not isinstance(tree, dict):
        raise BadFile(f"a parameter file holds the keys parameters and vary, not {reprlib.repr(tree)}")
    for key in tree:
        if key not in _KEYS:
            hint = suggestion(str(key), _KEYS) or "; a parameter's name goes under `parameters`"
            raise BadFile(f"unknown key {quote(str(key))}{hint}")
    if not any(tree.values()):
        raise BadFile("no parameter is declared: give `parameters`, `vary` or both")


def _parse(text: str, suffix: str) -> Any:
    if re.match(r"\s*\{", text):
        try:
            return json.loads(text, object_pairs_hook=_without_repeats)
        except (ValueError, RecursionError) as error:
            if suffix == ".json" or len(text) > MAX_YAML_BYTES:  # otherwise it may be YAML's flow style
                raise BadFile(f"it is not valid JSON: {error}") from None
    if len(text) > MAX_YAML_BYTES:
        raise BadFile(f"it is past the limit of {MAX_YAML_BYTES:,} bytes for YAML; write it as JSON")
    try:
        return parse_yaml(text, typed=False)
    except BadYaml as error:
        raise BadFile(str(error)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise BadFile(f"the key {quote(Counter(key for key, _ in pairs).most_common(1)[0][0])} appears twice")
    return mapping


def _layouts(arrays: Any) -> dict[str, Layout]:
    if not isinstance(arrays, dict | None):
        raise BadFile("arrays: expected a mapping such as {flow: {shape: [3, 3], symmetric: true}}")
    return {name: _layout(f"arrays.{name}", keys) for name, keys in (arrays or {}).items()}


def _layout(key: str, keys: Any) -> Layout:
    if not isinstance(keys, dict) or keys.keys() - {"symmetric"} != {"shape"}:
        raise BadFile(f"{key}: expected shape, and perhaps symmetric")
    lengths = keys["shape"]
    if not isinstance(lengths, list) or not all(map(_is_length, lengths)):
        raise BadFile(f"{key}.shape: expected a list of lengths")
    shape = tuple(map(int, lengths))
    if math.prod(shape) > MAX_ARRAY_SIZE:
        raise BadFile(f"{key}.shape: it is past the limit of {MAX_ARRAY_SIZE:,} entries")
    symmetric = _flag(f"{key}.symmetric", keys.get("symmetric", False))
    is_square = len(shape) >= 2 and shape[-1] == shape[-2]
    if symmetric and not is_square:
        raise BadFile(f"{key}: a symmetric array must be square")
    return Layout(shape, symmetric)


def _is_length(value: Any) -> bool:
    """A positive whole number of at most nine digits. JSON gives it as a number, and YAML as text."""
    return bool(re.fullmatch("[1-9][0-9]{0,8}", reprlib.repr(value).strip("'")))


def _flag(key: str, value: Any) -> bool:
    if value in (True, "true", "True"):
        return True
    if value in (False, "false", "False"):
        return False
    raise BadFile(f"{key}: expected true or false")


def write_parameter_file(model: Model, path: Path) -> None:
    """JSON if the name ends in .json, and YAML otherwise."""
    tree = {} if model.parameters is None else {"parameters": _declaration(model, model.parameters)}
    if constants := _lost_constants(model):
        tree["constants"] = constants
    if model.layouts:
        tree["arrays"] = {
            name: {"shape": list(shape), "symmetric": symmetric} for name, (shape, symmetric) in model.layouts.items()
        }
    with writing(path), path.open("w", encoding="utf-8") as file:
        if path.suffix.lower() == ".json":
            json.dump(tree, file, indent=1, ensure_ascii=False)
        else:
            yaml.safe_dump(tree, file, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def _lost_constants(model: Model) -> dict[str, Any]:
    """The key `constants`, with only those that the model file cannot tell."""
    formulas = model.formulas
    is_lost = constants_not_implied(formulas)
    constants = np.full_like(joined(model.entries), np.nan)
    constants[formulas.places[is_lost]] = formulas.start[is_lost]
    tree: dict[str, Any] = {}
    for target, values in split(constants, model.entries).items():
        names = model.column_names if target in COLUMN_TARGETS else model.row_names
        if positions := np.flatnonzero(~np.isnan(values)).tolist():
            tree[target] = values.item() if target == "offset" else {names[i]: values.item(i) for i in positions}
    return tree


def _declaration(model: Model, parameters: Parameters) -> dict[str, Any]:
    declaration = {}
    defaults = model.check_costs(parameters.defaults)  # JSON has no infinity
    for k, name in enumerate(parameters.names):
        keys: dict[str, Any] = {"default": defaults.item(k)}
        for target in *COLUMN_TARGETS, *ROW_TARGETS:
            factors = parameters.maps[target]
            names = model.column_names if target in COLUMN_TARGETS else model.row_names
            if entries := range(factors.indptr[k], factors.indptr[k + 1]):
                keys[target] = {names[factors.indices[at]]: factors.data.item(at) for at in entries}
        if "row_lower" in keys and keys["row_lower"] == keys.get("row_upper"):
            keys["rhs"] = keys.pop("row_lower")
            del keys["row_upper"]
        if parameters.offset[k]:
            keys["offset"] = parameters.offset.item(k)
        declaration[name] = keys
    return declaration
