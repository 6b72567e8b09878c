"""Read a model from an MPS or LP file, with any parameter file, and write one.

The readers are our own because HiGHS's drop or change input without an error; docs/models.md lists the cases.
"""

import itertools
import logging
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from streamsketch.errors import ModelError
from streamsketch.files.models.lp_reader import SENSES, read_lp
from streamsketch.files.models.model_draft import ModelDraft
from streamsketch.files.models.mps_reader import read_mps
from streamsketch.files.models.mps_records import PREAMBLE
from streamsketch.files.models.mps_writer import check_writable, write_mps
from streamsketch.files.models.parameter_file import ParameterFile, read_parameter_file, write_parameter_file
from streamsketch.files.output import OutputError
from streamsketch.files.source import BadFile, Line, open_source, quote
from streamsketch.model.model import Model, Sense
from streamsketch.model.names import listed
from streamsketch.model.parameters.declaration import DeclarationError

log = logging.getLogger(__name__)

MAX_MODEL_CHARACTERS = 2**30
MAX_MODEL_LINES = 20_000_000

_LINES_TO_TELL_FORMAT = 20
"""So many lines are searched for the semicolons that end statements in other languages, but not in CPLEX LP."""

Reader = Callable[[Sequence[Line]], ModelDraft]


def read_model(
    path: str | os.PathLike[str],
    *,
    sense: Sense | None = None,
    relax_integrality: bool = False,
    parameters: str | os.PathLike[str] | None = None,
) -> Model:
    """Read an MPS or LP file, compressed or not. Raises `ModelError`.

    `sense` overrides the file's. With `relax_integrality`, integer columns become continuous instead of an error.
    `parameters` is the path of a parameter file.

    >>> read_model("farm.lp")
    <Model: max, 1 rows, 3 columns, 3 nonzeros>
    """
    if sense not in (None, "min", "max"):
        raise ModelError(f"the sense must be 'min' or 'max', not {sense!r}")
    if not isinstance(parameters, str | os.PathLike | None):
        raise ModelError("parameters must be the path of a file; Model.with_parameters takes a mapping")
    declared = ParameterFile("", None, None, {}) if parameters is None else read_parameter_file(parameters)
    with open_source(path, ModelError) as source:
        lines = _within_limits(source.lines())
        read, start = _choose_reader(lines)
        draft = read([*start, *lines])
        _refuse_invisible_characters(draft.columns)
    _settle_sense(draft, sense)
    try:
        model = draft.finish(sense or draft.sense, relax_integrality, declared.parameters, declared.vary)
        model = declared.completed(model)
    except DeclarationError as error:
        raise ModelError(f"{declared.name}: {error}") from None
    except ModelError as error:
        message = str(error).replace("set relax_integrality", "set relax_integrality (--relax-integrality)")
        raise type(error)(f"{source.name}: {message}") from None
    _log_reading(source.name, draft, model, sense)
    return model


def _log_reading(name: str, draft: ModelDraft, model: Model, sense: Sense | None) -> None:
    """`sense` is the one that the user gave, which settles any doubt about the file's."""
    for kind, warning in draft.warnings.items():
        is_settled = kind == "sense" and sense is not None
        if not is_settled:
            log.warning("%s: %s", name, warning)
    log.info(
        "%s: %d rows, %d columns, %d nonzeros; sense %s (%s)",
        *(name, model.num_rows, model.num_columns, model.matrix.nnz),
        {"min": "minimize", "max": "maximize"}[model.sense],
        "as asked" if sense else draft.sense_origin,
    )
    if draft.dialect.negates_maximum and sense == "max":
        log.info("%s: %s wrote the costs negated, which is undone", name, draft.dialect.writer)
    if draft.dialect.drops_constant and not draft.offset:
        log.info("%s: %s leaves any constant out of the objective", name, draft.dialect.writer)


def write_model(
    model: Model, path: str | os.PathLike[str], *, parameters: str | os.PathLike[str] | None = None
) -> None:
    """Write an MPS file, and a parameter file (.json, or else YAML), from which `read_model` gives the model back.

    >>> import tempfile
    >>> model = Model.from_arrays([1, 2], bounds=(0, 8), vary=["upper:x1"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_model(model, f"{folder}/plan.mps", parameters=f"{folder}/plan.yaml")
    ...     read_model(f"{folder}/plan.mps", parameters=f"{folder}/plan.yaml").fingerprint == model.fingerprint
    True
    """
    if Path(path).suffix.lower() != ".mps":
        raise OutputError(f"cannot write {path}: the name must end in .mps")
    if parameters is None and model.parameters is not None:
        raise OutputError("the model has parameters, so it needs a second file: give parameters=PATH")
    if parameters is not None and model.parameters is None and not model.layouts:
        raise OutputError("the model has no parameters to write")
    if parameters is not None and Path(parameters).resolve() == Path(path).resolve():
        raise OutputError("the model and its parameters need a file each")
    check_writable(model)
    if model.parameters is not None and model.parameters.is_valueless is not None:
        names = list(itertools.compress(model.parameters.names, model.parameters.is_valueless))
        log.warning("%s had no value, and will count as 0 in a request that leaves it out", listed(names))
    write_mps(model, Path(path))
    if parameters is not None:
        write_parameter_file(model, Path(parameters))


def _settle_sense(draft: ModelDraft, sense: Sense | None) -> None:
    """Some writers leave no trace of a maximisation, so only the user can tell."""
    options = "give --sense max if the model is one, or --sense min if not (sense= in Python, model.sense in a config)"
    writer = draft.dialect.writer
    if draft.dialect.drops_sense:
        draft.warnings["sense"] = f"{writer} does not write the sense, so a maximisation would be minimised; {options}"
    elif draft.dialect.negates_maximum:
        draft.warnings["sense"] = f"{writer} writes a maximisation as a minimisation with negated costs; {options}"
        if sense == "max":
            draft.negate_costs()


def _refuse_invisible_characters(names: Collection[str]) -> None:
    """They would make a second column of what looks like one name."""
    if "".join(names).isprintable():
        return
    for name in names:
        visible = "".join(filter(str.isprintable, name))
        if visible != name and (visible in names or "\0" in name):
            raise BadFile(f"the name {quote(name)} holds an invisible character; remove it")


def _within_limits(lines: Iterator[Line]) -> Iterator[Line]:
    characters = 0
    for line in lines:
        characters += len(line.text)
        if characters > MAX_MODEL_CHARACTERS or line.number > MAX_MODEL_LINES:
            raise BadFile(f"it is past the limit of {MAX_MODEL_CHARACTERS:,} characters or {MAX_MODEL_LINES:,} lines")
        yield line


def _choose_reader(lines: Iterator[Line]) -> tuple[Reader, list[Line]]:
    """Tell the format from the first line that is no comment. Also returns the lines that this used up."""
    start = []
    for line in lines:
        start.append(line)
        text = line.text.strip()
        if text.startswith(("*", "\\")):
            continue
        word = re.split(r"[\s:\\]", text, maxsplit=1)[0]
        if word.upper() in (*PREAMBLE, "ROWS"):
            return read_mps, [line for line in start if not line.text.lstrip().startswith("\\")]
        start += itertools.islice(lines, _LINES_TO_TELL_FORMAT)
        has_c_comment = word.startswith(("/*", "//"))
        if not has_c_comment and word.lower() not in SENSES:
            raise BadFile(f"this is not a model in MPS or LP format: {_describe(text)}", line.number)
        if has_c_comment or any(map(_ends_with_semicolon, start)):
            raise BadFile("this looks like lp_solve's or another language's format, not CPLEX LP; export it as MPS")
        return read_lp, start
    raise BadFile("it holds only comments, and no model" if start else "the file is empty")


def _ends_with_semicolon(line: Line) -> bool:
    without_comment = line.text.partition("\\")[0]
    return without_comment.rstrip().endswith(";")


def _describe(text: str) -> str:
    if text.startswith("version https://git-lfs"):
        return "it is a Git LFS pointer; fetch the file with `git lfs pull`"
    if text.startswith("<"):
        return f"it looks like HTML or XML, and begins {quote(text)}"
    return f"expected NAME, ROWS, Minimize or Maximize, but it begins {quote(text)}"
