"""Problems on disk: NAME.mps, NAME.npy and maybe NAME.parameters.json, read without the solver's own readers."""

import json
from collections import defaultdict
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

from benchmarks.ordinary.problem import LP, Problem, Sense


def model_files(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("*.mps")) if path.with_suffix(".npy").exists()]


def read_problem(path: Path, length: int) -> Problem:
    """The parameter file must spell out each name and factor: no `vary`, no wildcards and no `offset`."""
    lp, column_names, row_names = _read_lp(path)
    requests = np.array(np.load(path.with_suffix(".npy"), mmap_mode="r")[:length], dtype=float)
    parameter_file = path.with_suffix(".parameters.json")
    if not parameter_file.exists():
        return Problem(lp, requests)
    parameters = list(json.loads(parameter_file.read_text())["parameters"].values())
    defaults = np.array([parameter.pop("default") for parameter in parameters], dtype=float)
    columns = {name: position for position, name in enumerate(column_names)}
    rows = {name: position for position, name in enumerate(row_names)}
    positions = dict.fromkeys(("cost", "lower", "upper"), columns)
    positions |= dict.fromkeys(("rhs", "row_lower", "row_upper"), rows)
    entries: dict[str, list[tuple[float, int, int]]] = defaultdict(list)
    for number, parameter in enumerate(parameters):
        for target, factors in parameter.items():
            entries[target] += [(factor, positions[target][name], number) for name, factor in factors.items()]
    maps = {}
    for target, triples in entries.items():
        values, *indices = zip(*triples, strict=True)
        maps[target] = sp.csr_array((values, tuple(indices)), shape=(len(positions[target]), len(parameters)))
    return Problem(lp, requests, maps, defaults)


def _read_lp(path: Path) -> tuple[LP, list[str], list[str]]:
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path}")
    read = highs.getLp()
    entries = read.a_matrix_
    matrix = sp.csc_array((entries.value_, entries.index_, entries.start_), shape=(read.num_row_, read.num_col_))
    sides = np.array(read.row_lower_), np.array(read.row_upper_)
    bounds = np.array(read.col_lower_), np.array(read.col_upper_)
    sense: Sense = "max" if read.sense_ == highspy.ObjSense.kMaximize else "min"
    return LP(matrix, *sides, *bounds, np.array(read.col_cost_), sense, read.offset_), read.col_names_, read.row_names_
