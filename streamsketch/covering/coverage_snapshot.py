"""A `Coverage` as plain data."""

from __future__ import annotations

import numpy as np

from streamsketch.covering.box import Box
from streamsketch.covering.coverage import Coverage, CoverStatus
from streamsketch.errors import CostError, SnapshotError
from streamsketch.model.model import Model
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag, read_number


def snapshot_coverage(coverage: Coverage, model: Model) -> Snapshot:
    fixed = coverage.fixed_columns
    return {
        "status": coverage.status.value,
        "lower": coverage.box.lower.copy(),
        "upper": coverage.box.upper.copy(),
        "rank": coverage.rank,
        "is_fixed": np.array([name in fixed for name in model.column_names]),
        "values": np.array([fixed.get(name, 0.0) for name in model.column_names]),
        "steps": coverage.steps,
        "seconds": coverage.seconds,
        "met_unbounded": coverage.met_unbounded,
        "met_infeasible": coverage.met_infeasible,
    }


def restore_coverage(snapshot: Snapshot, model: Model, complete: bool) -> Coverage:
    """`complete` says whether the saved search has to be a complete one. Raises `SnapshotError`."""
    status = snapshot.get("status")
    expected = [each.value for each in CoverStatus if (each is CoverStatus.COMPLETE) == complete]
    if not isinstance(status, str) or status not in expected:
        raise SnapshotError("the saved range has no valid status")
    try:
        box = Box.between(model, *(read_array(snapshot, end, np.float64, None) for end in ("lower", "upper")))
    except CostError as error:
        raise SnapshotError(f"the saved range does not fit the model: {error}") from None
    is_fixed = read_array(snapshot, "is_fixed", np.bool_, model.num_columns)
    values = read_array(snapshot, "values", np.float64, model.num_columns)
    return Coverage(
        CoverStatus(status),
        box,
        read_count(snapshot, "rank"),
        {model.column_names[j]: float(values[j]) for j in np.flatnonzero(is_fixed).tolist()},
        read_count(snapshot, "steps"),
        read_number(snapshot, "seconds"),
        read_flag(snapshot, "met_unbounded"),
        read_flag(snapshot, "met_infeasible"),
    )
