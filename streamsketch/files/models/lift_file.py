"""Writes the lift: the anchor x0 and the directions U, with which x = x0 + U z follows from the exported LP's z."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.covering.box import Box
from streamsketch.files.output import as_text, writing
from streamsketch.model.model import Model


def write_lift(
    model: Model, anchor: FloatArray, directions: FloatArray, path: Path, covered: Box | None = None
) -> None:
    """x0 and U as .npz, with any covered box, or as .csv with one line for each of the model's columns."""
    with writing(path):
        if path.suffix.lower() == ".npz":
            with path.open("wb") as archive:
                ends: dict[str, Any] = {"lower": covered.lower, "upper": covered.upper} if covered else {}
                np.savez_compressed(archive, x0=anchor, U=directions, column_names=np.array(model.column_names), **ends)
            return
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["column", "x0", *(f"z{k}" for k in range(directions.shape[1]))])
            for name, start, row in zip(model.column_names, anchor.tolist(), directions, strict=True):
                table.writerow([as_text(name), start, *row.tolist()])
