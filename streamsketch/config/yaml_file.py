"""Reads YAML as any editor saves it. Errors give the line but never quote it, since it may hold a password."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from streamsketch.errors import StreamsketchError

MAX_BYTES = 1 << 20

CONVERSION_ERRORS = ValueError, LookupError, AttributeError
"""What PyYAML lets out for a value that does not fit its type, such as `!!bool maybe` or the date 2025-13-01."""

_LONG = 1 << 16
"""From this length on libyaml parses, which is several times faster but describes faults less well."""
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
        tree = parse_yaml(decode_text(data))
    except BadYaml as error:
        raise BadYaml(f"{path}, {error}" if str(error).startswith("line") else f"{path} is {error}") from None
    if not isinstance(tree, dict | None):
        raise BadYaml(f"{path} must hold keys such as model: and kafka:")
    return tree or {}


def parse_yaml(text: str, typed: bool = True) -> Any:
    """Unless `typed`, every value stays text, so that names such as 007 and no are not changed. Raises `BadYaml`."""
    # Text that was pasted from a web page may have no-break spaces in its indentation and after its colons.
    text = re.sub(r"(?m)^[ \xa0]+|:\xa0", lambda found: found[0].replace("\xa0", " "), text)
    text = "\n".join(line.rstrip() for line in re.split(r"\r\n?|\n", text))
    try:
        return yaml.load(text, _Loader if typed else _TextLoader)
    except yaml.MarkedYAMLError as error:
        raise BadYaml(_describe(error)) from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise BadYaml("not a YAML text file") from None


class _Loader(yaml.SafeLoader):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        if len(text) > _LONG and yaml.__with_libyaml__:
            # Only its parser: libyaml's own composer overflows the stack on deep nesting.
            parser = yaml.CSafeLoader(text)
            vars(self).update({name: getattr(parser, name) for name in ("check_event", "peek_event", "get_event")})

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except CONVERSION_ERRORS:
            kind = node.tag.rpartition(":")[2]
            problem = f"a value does not fit its type, {kind}; put it in quotes if it is text"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        pairs = node.value if isinstance(node, yaml.MappingNode) else []  # a tag may send any node here
        seen = set()
        for key, _ in pairs:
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


class _TextLoader(_Loader):
    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        implicit = implicit if value in ("", "<<") else (False, False)  # no value, and a merge key, keep their meaning
        return super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]


def decode_text(data: bytes) -> str:
    """Bytes of a legacy code page are replaced: harmless in a comment, and refused in a value."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:  # UTF-16 without a byte order mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    return data.decode(encoding, errors="replace").removesuffix("\x1a")  # the end-of-file mark of DOS


def _describe(error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or "not valid YAML"
    hint = next((f"; {hint}" for sign, hint in _HINTS.items() if sign in problem), "")
    unquoted = re.sub(r""" ?['"].{4,}['"]""", "", problem)  # a longer quotation may be a password
    return f"line {error.problem_mark.line + 1 if error.problem_mark else 1}: {unquoted}{hint}"
