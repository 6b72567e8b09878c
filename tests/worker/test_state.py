"""What the worker does with the checkpoints that it finds."""

import errno
from dataclasses import replace
from pathlib import Path

import pytest

from streamsketch.config import CheckpointSection
from streamsketch.files.checkpoint import ForeignCheckpoint, NewerCheckpoint, checkpoint_format
from streamsketch.model.model import Model
from streamsketch.transport.broker import TopicPartition
from streamsketch.transport.incarnations import Incarnation
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.metrics import Metrics
from tests.files.samples import remove_from_checkpoint
from tests.worker.farm import FARM, Record, read_metric


def open_state(folder, model=FARM, metrics=None, **settings):
    return State(model, settings, CheckpointSection(directory=folder), metrics or Metrics())


def count_and_save(state, offset):
    state.solver.solve(FARM.costs)
    state.counted.add([Record(offset=offset)])
    state.changed()
    state.save()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def saved_twice(tmp_path):
    state = open_state(tmp_path)
    for offset in 0, 1:
        count_and_save(state, offset)
    return tmp_path


def overwrite(path):
    path.write_text(path.name)
    return path.read_bytes()


DAMAGE = pytest.mark.parametrize(
    "damage", [overwrite, lambda path: remove_from_checkpoint(path, "reduced")], ids=["bytes", "state"]
)


@DAMAGE
def test_a_damaged_checkpoint_takes_counts_and_offsets_back_together(saved_twice, damage):
    broken = damage(saved_twice / "latest.checkpoint")
    state = open_state(saved_twice)
    assert state.solver.certificate.samples == 1
    assert [state.counted.is_new(Record(offset=offset)) for offset in (0, 1)] == [False, True]
    assert contents(saved_twice)["damaged-1.checkpoint"] == broken


@DAMAGE
def test_with_no_usable_checkpoint_the_worker_starts_empty_and_keeps_the_files(saved_twice, damage, caplog):
    broken = {damage(saved_twice / f"{name}.checkpoint") for name in ("latest", "previous")}
    state = open_state(saved_twice)
    count_and_save(state, 0)
    assert state.solver.certificate.samples == 1
    assert "is damaged" in caplog.text
    assert broken <= set(contents(saved_twice).values())


def test_another_models_checkpoint_is_refused_and_untouched(saved_twice):
    before = contents(saved_twice)
    with pytest.raises(ForeignCheckpoint, match=FARM.fingerprint):
        open_state(saved_twice, Model.from_arrays([1, 2]))
    assert contents(saved_twice) == before


def test_a_newer_format_is_refused_and_untouched(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint_format, "VERSION", checkpoint_format.VERSION + 1)
        count_and_save(open_state(tmp_path), 0)
    before = contents(tmp_path)
    with pytest.raises(NewerCheckpoint, match="newer format"):
        open_state(tmp_path)
    assert contents(tmp_path) == before


def test_a_read_only_disk_shows_in_a_metric(saved_twice, monkeypatch):
    before, metrics, real_open = contents(saved_twice), Metrics(), Path.open

    def open_read_only(path, mode="r", *arguments, **keywords):  # permissions would not stop root
        if "r" not in mode:
            raise OSError(errno.EROFS, "Read-only file system")
        return real_open(path, mode, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", open_read_only)
    count_and_save(open_state(saved_twice, metrics=metrics), 2)
    assert read_metric(metrics, "checkpoint_failures_total") == 1
    assert contents(saved_twice) == before


def test_the_incarnations_of_the_logs_outlive_the_process(tmp_path):
    state, incarnations = open_state(tmp_path), {TopicPartition("costs", 0): Incarnation("an-id")}
    state.incarnations |= incarnations
    count_and_save(state, 0)
    assert open_state(tmp_path).incarnations == incarnations


def test_the_config_overrides_the_saved_settings(saved_twice):
    assert open_state(saved_twice, delta=0.01).solver.settings.delta == 0.01


def test_without_a_folder_nothing_counts_as_unsaved():
    metrics = Metrics()
    count_and_save(open_state(None, metrics=metrics), 0)
    assert read_metric(metrics, "unsaved_seconds") == read_metric(metrics, "checkpoints_total") == 0


def test_on_request_each_model_keeps_a_checkpoint_of_its_own_and_finds_it_again(saved_twice):
    def open_for(model):
        return State(model, {}, CheckpointSection(directory=saved_twice, on_other_model="subfolder"), Metrics())

    farms_files, changed = contents(saved_twice), replace(FARM, row_upper=[20, 12])
    for samples in 0, 1:
        state = open_for(changed)
        assert state.solver.certificate.samples == samples
        count_and_save(state, offset=5)
    assert {name: (saved_twice / name).read_bytes() for name in farms_files} == farms_files
    assert open_for(FARM).solver.certificate.samples == 2
    for name in farms_files:
        (saved_twice / name).unlink()
    assert open_for(changed).solver.certificate.samples == 2
    assert [path.name for path in saved_twice.iterdir()] == [changed.fingerprint]
