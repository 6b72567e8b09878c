"""Read a model from an MPS or LP file.

The readers are our own because HiGHS's drop or change input without an error; docs/models.md lists the cases.
"""

import itertools
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence

from streamsketch.errors import ModelError
from streamsketch.files.models.lp_reader import SENSES, read_lp
from streamsketch.files.models.model_draft import ModelDraft
from streamsketch.files.models.mps_reader import read_mps
from streamsketch.files.models.mps_records import PREAMBLE
from streamsketch.files.source import Line, Unreadable, open_source, quote
from streamsketch.lp.model import Model, Sense

log = logging.getLogger(__name__)

MAX_MODEL_CHARACTERS = 2**30
MAX_MODEL_LINES = 20_000_000

Reader = Callable[[Sequence[Line]], ModelDraft]


def read_model(path: str | os.PathLike[str], *, sense: Sense | None = None, relax_integrality: bool = False) -> Model:
    """Read an MPS or LP file, compressed or not. Raises `ModelError`.

    `sense` overrides the file's. With `relax_integrality`, integer columns become continuous instead of an error.
    """
    if sense not in (None, "min", "max"):
        raise ModelError(f"the sense must be 'min' or 'max', not {sense!r}")
    with open_source(path, ModelError) as source:
        lines = _within_limits(source.lines())
        read, start = _choose_reader(lines)
        draft = read([*start, *lines])
    try:
        model = draft.finish(sense or draft.sense, relax_integrality)
    except ModelError as error:
        message = str(error).replace("set relax_integrality", "set relax_integrality (--relax-integrality)")
        raise type(error)(f"{source.name}: {message}") from None
    for kind, warning in draft.warnings.items():
        if not (kind == "sense" and sense):
            log.warning("%s: %s", source.name, warning)
    log.info(
        "%s: %d rows, %d columns, %d nonzeros; sense %s (%s)",
        *(source.name, model.num_rows, model.num_columns, model.matrix.nnz),
        {"min": "minimize", "max": "maximize"}[model.sense],
        "as asked" if sense else draft.sense_origin,
    )
    return model


def _within_limits(lines: Iterator[Line]) -> Iterator[Line]:
    characters = 0
    for line in lines:
        characters += len(line.text)
        if characters > MAX_MODEL_CHARACTERS or line.number > MAX_MODEL_LINES:
            raise Unreadable(
                f"it is past the limit of {MAX_MODEL_CHARACTERS:,} characters or {MAX_MODEL_LINES:,} lines"
            )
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
        start += itertools.islice(lines, 20)
        if not word.startswith(("/*", "//")) and word.lower() not in SENSES:
            raise Unreadable(f"this is not a model in MPS or LP format: {_describe(text)}", line.number)
        if word.startswith("/") or any(later.text.partition("\\")[0].rstrip().endswith(";") for later in start):
            raise Unreadable("this looks like lp_solve's or another language's format, not CPLEX LP; export it as MPS")
        return read_lp, start
    raise Unreadable("it holds only comments, and no model" if start else "the file is empty")


def _describe(text: str) -> str:
    if text.startswith("version https://git-lfs"):
        return "it is a Git LFS pointer; fetch the file with `git lfs pull`"
    if text.startswith("<"):
        return f"it looks like HTML or XML, and begins {quote(text)}"
    return f"expected NAME, ROWS, Minimize or Maximize, but it begins {quote(text)}"
