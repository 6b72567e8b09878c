from dataclasses import replace

import numpy as np
import pytest

from streamsketch import Model, Solver, save_checkpoint
from streamsketch.errors import SnapshotError
from streamsketch.files.checkpoint import read_checkpoint
from streamsketch.files.checkpoint.model_snapshot import restore_model, snapshot_model
from streamsketch.model.shapes import Layout


def test_the_constants_and_the_layouts_come_back(tmp_path):
    """The fingerprint covers neither, so nothing else would notice their loss."""
    model = Model.from_arrays([1, 1], bounds=(0, 1e17), column_names=["a[0,0]", "a[0,1]"], vary=["upper:a[0,0]"])
    parameters = replace(model.parameters, constants={"upper": np.array([1.5, np.nan])})
    model = replace(model, parameters=parameters, layouts={"a": Layout((2, 2), symmetric=True)})
    save_checkpoint(Solver(model), tmp_path)
    restored = read_checkpoint(tmp_path).model
    assert restored.at([2]).upper.tolist() == [3.5, 1e17]
    assert restored.value_of("a", np.array([1.0, 2.0])).tolist() == [[1, 2], [2, 0]]


@pytest.mark.parametrize("starts", [[0, 0, 0], [0, 1, 1], [0, 3, 2]])
def test_column_starts_that_lose_entries_or_run_backwards_are_refused(starts):
    snapshot = snapshot_model(Model.from_arrays([1, 1], [[1, 2]], [3])) | {"starts": np.array(starts)}
    with pytest.raises(SnapshotError, match="its columns do not fit its entries"):
        restore_model(snapshot)
