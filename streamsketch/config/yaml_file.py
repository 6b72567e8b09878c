"""Reads YAML as any editor saves it. Errors give the line but never quote it, since it may hold a password."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from streamsketch.errors import StreamsketchError

MAX_BYTES = 1 << 20

_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_HINTS = {
    r"'\t'": "indent with spaces, not tabs",
    "escape": "write a Windows path with forward slashes, or in single quotes",
    "alias": "put a value that starts with * in quotes",
    "tag": "put a value that starts with ! in quotes",
}


class BadYaml(StreamsketchError):
    """The file is not a YAML mapping."""


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadYaml(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise BadYaml(f"{path} is larger than {MAX_BYTES} bytes, so it is not a config file")
    try:
        tree = yaml.load(_decode(data), _Loader)
    except yaml.MarkedYAMLError as error:
        raise BadYaml(f"{path}, {_describe(error)}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise BadYaml(f"{path} is not a YAML text file") from None
    if not isinstance(tree, dict | None):
        raise BadYaml(f"{path} must hold keys such as model: and kafka:")
    return tree or {}


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:  # YAML would keep the last one in silence
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value} appears twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        if _UNREADABLE in node.value:
            problem = "a value is not in UTF-8; save the file as UTF-8"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return super().construct_scalar(node)


def _decode(data: bytes) -> str:
    """Bytes of a legacy code page are replaced: harmless in a comment, and refused in a value."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    text = data.decode(encoding, errors="replace").removesuffix("\x1a")
    text = re.sub(r"(?m)^[ \xa0]+|:\xa0", lambda found: found[0].replace("\xa0", " "), text)  # pasted from a web page
    return "\n".join(line.rstrip() for line in re.split(r"\r\n?|\n", text))


def _describe(error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or "not valid YAML"
    hint = next((f"; {hint}" for sign, hint in _HINTS.items() if sign in problem), "")
    unquoted = re.sub(r""" ?['"].{4,}['"]""", "", problem)
    return f"line {error.problem_mark.line + 1 if error.problem_mark else 1}: {unquoted}{hint}"
