"""A workload on disk: NAME.mps, NAME.npy and maybe NAME.parameters.json, or the same in other formats."""

from pathlib import Path

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.cost_file import CostRow, read_costs
from streamsketch.files.model_file import read_model
from streamsketch.model.model import Model


def parameter_file(model_path: Path) -> Path | None:
    stem = Path(model_path.name.removesuffix(".gz")).stem
    files = (model_path.with_name(f"{stem}.parameters{suffix}") for suffix in (".json", ".yaml", ".yml"))
    return next((path for path in files if path.exists()), None)


def read_workload_model(model_path: Path) -> Model:
    return read_model(model_path, parameters=parameter_file(model_path))


def read_requests(path: Path, model: Model) -> FloatArray:
    return np.array([row.costs for row in read_costs(path, model) if isinstance(row, CostRow)])
