"""Reads the config from a YAML file and the environment. Errors name the key and never repeat a value."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeGuard, get_args

import yaml
from pydantic import ValidationError

from streamsketch.config.sections import Config, Section
from streamsketch.config.yaml_file import CONVERSION_ERRORS, BadYaml, read_yaml
from streamsketch.errors import ConfigError
from streamsketch.model.names import suggestion

ENV_PREFIX = "STREAMSKETCH_"
DEFAULT_FILE = Path("config.yaml")

Key = tuple[str, ...]
_CLIENT_OPTIONS = ("kafka", "consumer"), ("kafka", "producer")
_MOST_PROBLEMS_SHOWN = 10


def load_config(path: Path | None, environ: Mapping[str, str] = os.environ) -> Config:
    """Read `path`, or config.yaml if there is one, and lay the environment over it.

    A relative path is taken from the folder of the file that holds it, or from the working folder if a variable does.
    """
    if path is None and DEFAULT_FILE.exists():
        path = DEFAULT_FILE
    try:
        tree = read_yaml(path) if path else {}
    except BadYaml as error:
        raise ConfigError(str(error)) from None
    folder = path.absolute().parent if path else Path.cwd()
    origins: dict[Key, str] = {}
    for name, text in sorted(environ.items()):
        # Kubernetes sets variables such as STREAMSKETCH_PORT for a Service; none of those has a double underscore.
        if name.startswith(ENV_PREFIX) and "__" in name:
            key = tuple(name.removeprefix(ENV_PREFIX).lower().split("__"))
            _assign(tree, key, _from_environment(key, text))
            origins[key] = name
    _fill_sections(tree, Config)
    _resolve_paths(tree, folder, origins)
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        problems = [_describe(problem, origins) for problem in error.errors(include_input=False)]
        listed = "; ".join(problems[:_MOST_PROBLEMS_SHOWN]).replace("?; ", "? ")
        raise ConfigError(f"{path or 'no config file was given or found'}: {listed}") from None


def config_keys(section: type[Section] = Config, prefix: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every key that holds a value, with its type."""
    for name, field in section.model_fields.items():
        if _is_section(field.annotation):
            yield from config_keys(field.annotation, (*prefix, name))
        else:
            yield (*prefix, name), field.annotation


def _describe(problem: Any, origins: Mapping[Key, str]) -> str:
    """One of pydantic's errors in plain words. `origins` has the variable of each key that the environment has set."""
    key = tuple(map(str, problem["loc"]))
    variables = [name for origin, name in origins.items() if origin[: len(key)] == key]
    name = ".".join(key) + (f" (from {variables[0]})" if len(variables) == 1 else "")
    if problem["type"] == "extra_forbidden":
        return _describe_unknown(key, name)
    if problem["type"] == "missing":
        return f"{name} is required"
    if problem["type"] in ("model_type", "dict_type"):
        return f"{name} must hold keys, not a single value or a list"
    message = problem["msg"].removeprefix("Value error, ")
    # The message from a check of a whole section starts with the key at fault.
    starts_with_key = (*key, message.split()[0]) in dict(config_keys())
    if problem["type"] == "value_error" and starts_with_key:
        return f"{'.'.join(key)}.{message}"
    return f"{name}: {message[0].lower()}{message[1:]}"


def _describe_unknown(key: Key, name: str) -> str:
    if ":" in name:  # what follows the colon was meant as a value
        return f"{name.partition(':')[0]} needs a space after its colon"
    known_keys = [known for known, _ in config_keys()]
    if in_other_sections := [".".join(known) for known in known_keys if known[-1] == key[-1]]:
        return f"unknown key {name}; did you mean {in_other_sections[0]!r}?"
    section = key[:-1]
    siblings = {known[len(section)] for known in known_keys if known[: len(section)] == section}
    return f"unknown key {name}{suggestion(key[-1], siblings)}"


def _from_environment(key: Key, text: str) -> Any:
    """Most values stay text, which pydantic converts. A secret is never parsed, whatever it looks like."""
    if text == "":
        return None
    if key[-1].endswith(("password", "username", "secret")):
        return text
    if text == "null":
        return None
    is_list = text.startswith("[") and text.endswith("]")
    is_client_option = key[:2] in _CLIENT_OPTIONS  # these have no declared type to be converted to
    if not (is_list or is_client_option):
        return text
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, *CONVERSION_ERRORS):
        return text


def _assign(tree: dict[str, Any], key: Key, value: Any) -> None:
    for name in key[:-1]:
        if not isinstance(tree.get(name), dict):
            tree[name] = {}
        tree = tree[name]
    tree[key[-1]] = value


def _fill_sections(tree: dict[str, Any], section: type[Section]) -> None:
    """A section that is absent, or whose keys are all commented out, is an empty one."""
    for name, field in section.model_fields.items():
        holds_keys = _is_section(field.annotation) or field.default == {}
        if holds_keys and tree.get(name) is None:
            tree[name] = {}
        if _is_section(field.annotation) and isinstance(tree[name], dict):
            _fill_sections(tree[name], field.annotation)
        elif isinstance(field.default, Path):
            tree.setdefault(name, str(field.default))  # so that it is resolved like a path in the file


def _resolve_paths(tree: dict[str, Any], folder: Path, origins: Mapping[Key, str]) -> None:
    keys = [key for key, kind in config_keys() if Path in (kind, *get_args(kind))]
    keys += [(*client, f"ssl_{kind}file") for client in _CLIENT_OPTIONS for kind in ("ca", "cert", "key", "crl")]
    for key in keys:
        value: Any = tree
        for name in key:
            value = value.get(name) if isinstance(value, dict) else None
        if isinstance(value, str):
            base = Path.cwd() if key in origins else folder
            _assign(tree, key, str(base / os.path.expanduser(value)))  # noqa: PTH111 (Path's raises on an unknown user)


def _is_section(kind: Any) -> TypeGuard[type[Section]]:
    return isinstance(kind, type) and issubclass(kind, Section)
