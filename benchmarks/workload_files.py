"""A workload on disk: NAME.mps, NAME.npy and maybe NAME.parameters.json, or the same in other formats."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.generated import Workload
from streamsketch.arrays import FloatArray
from streamsketch.files.costs.cost_file import CostRow, read_costs
from streamsketch.files.model_file import read_model
from streamsketch.model.model import Model

REFERENCE_GROUPS = {
    "local": ("packing", "grid-path", "dense", "transport", "grow7", "scagr25", "ship12l", "stocfor2"),
    "real": ("dispatch", "deliveries", "battery", "portfolio"),
    "hostile": ("czprob", "degen2", "80bau3b", "25fv47"),
    "scenarios": ("transport-demand", "scagr25-rhs", "stocfor2-rhs", "ship12l-rhs"),
    "operations": ("dispatch-load", "grid-weather", "home-battery"),
}
HOSTILE_LENGTH = 1000
_MODELS, _COSTS = (".mps", ".lp"), (".npy", ".csv", ".tsv", ".jsonl")


def parameter_file(model_path: Path) -> Path | None:
    stem = Path(model_path.name.removesuffix(".gz")).stem
    files = (model_path.with_name(f"{stem}.parameters{suffix}") for suffix in (".json", ".yaml", ".yml"))
    return next((path for path in files if path.exists()), None)


def read_workload_model(model_path: Path) -> Model:
    return read_model(model_path, parameters=parameter_file(model_path))


def read_requests(path: Path, model: Model) -> FloatArray:
    return np.array([row.costs for row in read_costs(path, model) if isinstance(row, CostRow)])


def in_folder(folder: Path) -> Iterator[tuple[str, str, Callable[[], Workload]]]:
    """For each model file that has a cost file of the same name: its group, its name, and a function to load it."""
    files = sorted(folder.iterdir())
    plain = {path: Path(path.name.removesuffix(".gz")) for path in files}
    costs = {plain[path].stem: path for path in files if plain[path].suffix.lower() in _COSTS}
    for path in files:
        name = plain[path].stem
        if plain[path].suffix.lower() in _MODELS and name in costs:
            group = next((group for group, names in REFERENCE_GROUPS.items() if name in names), "other")
            yield group, name, partial(_load, path, costs[name], HOSTILE_LENGTH if group == "hostile" else None)


def _load(model_path: Path, costs_path: Path, length: int | None) -> Workload:
    model = read_workload_model(model_path)
    return model, read_requests(costs_path, model)[:length]


def without_costs(folder: Path) -> list[Path]:
    """The model files in the folder that have no cost file of the same name."""
    paired = {name for _, name, _ in in_folder(folder)}
    plain = {path: Path(path.name.removesuffix(".gz")) for path in sorted(folder.iterdir())}
    return [path for path, name in plain.items() if name.suffix.lower() in _MODELS and name.stem not in paired]
