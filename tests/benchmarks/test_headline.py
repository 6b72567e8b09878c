import numpy as np
from click.testing import CliRunner

from benchmarks.headline.__main__ import WORKLOADS, main
from benchmarks.headline.data import PublicData
from benchmarks.workload_files import REFERENCE_GROUPS, in_folder
from tests.oracle import cold_solve


def test_every_published_workload_can_be_made():
    assert set(WORKLOADS) == {name for names in REFERENCE_GROUPS.values() for name in names}


def test_without_data_the_others_are_written_and_the_missing_file_is_named(tmp_path):
    result = CliRunner().invoke(main, [str(tmp_path / "none"), str(tmp_path), "--only", "battery", "--only", "packing"])
    assert result.exit_code == 0
    assert "de_2015_2020.csv is missing" in result.stderr
    ((group, name, load),) = in_folder(tmp_path)
    model, costs = load()
    assert (group, name, model.matrix.shape, costs.shape) == ("local", "packing", (120, 360), (4000, 360))


def test_the_grid_has_its_published_optimum(shared):
    model, _ = WORKLOADS["dispatch"](PublicData(shared / "data"))
    np.testing.assert_allclose(cold_solve(model, model.costs)[0], 1.2182e6, rtol=1e-4)
