import errno
import os
from contextlib import suppress
from dataclasses import replace

import pytest

from streamsketch import Solver, StreamsketchError, load_checkpoint, save_checkpoint
from streamsketch.files.checkpoint import ForeignCheckpoint, read_checkpoint, state_folder
from streamsketch.files.checkpoint.file_names import LATEST, PREVIOUS
from streamsketch.files.checkpoint.state_folder import SAVE_INTERVAL_SECONDS, SaveTimer, kept_solver, resume
from streamsketch.files.checkpoint.state_lock import StateLocked, lock_state
from tests.files.samples import farm, remove_from_checkpoint

FARM = farm()


class StoppedClock:
    now = 1000.0

    def __call__(self):
        return self.now


@pytest.fixture
def stopped_clock(monkeypatch):
    clock = StoppedClock()
    monkeypatch.setattr(state_folder, "SaveTimer", lambda seconds: SaveTimer(seconds, clock))
    return clock


def saved_samples(folder):
    return load_checkpoint(folder, FARM).certificate.samples if (folder / LATEST).exists() else None


def test_a_save_is_due_one_interval_after_the_last(tmp_path, stopped_clock):
    seen = []
    with kept_solver(tmp_path, FARM, {}) as (solver, save_if_due):
        for seconds in [SAVE_INTERVAL_SECONDS - 1, 1] * 2:
            stopped_clock.now += seconds
            solver.solve(FARM.costs)
            save_if_due()
            seen.append(saved_samples(tmp_path))
    assert seen == [None, 2, 2, 4]


def test_a_save_that_fails_midway_is_a_warning_and_waits_its_turn(tmp_path, stopped_clock, monkeypatch, caplog):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with kept_solver(tmp_path, FARM, {}) as (_, save_if_due), monkeypatch.context() as full_disk:
        full_disk.setattr(os, "fsync", fsync)
        stopped_clock.now += SAVE_INTERVAL_SECONDS
        save_if_due()
        save_if_due()
    assert caplog.text.count("No space left on device") == 1
    assert saved_samples(tmp_path) == 0


@pytest.mark.parametrize(
    ("error", "samples"), [(StreamsketchError, 1), (BrokenPipeError, 1), (KeyboardInterrupt, None)]
)
def test_a_run_that_fails_is_saved_unless_it_was_interrupted(tmp_path, error, samples):
    def run():
        with kept_solver(tmp_path, FARM, {}) as (solver, _):
            solver.solve(FARM.costs)
            raise error

    with pytest.raises(error):
        run()
    assert saved_samples(tmp_path) == samples


def test_a_run_holds_the_folder_and_takes_the_given_settings(tmp_path):
    for delta in 0.1, 0.2:
        with kept_solver(tmp_path, FARM, {"delta": delta}) as (solver, _):
            assert solver.settings.delta == delta
            solver.solve(FARM.costs)
            with pytest.raises(StateLocked), lock_state(tmp_path):
                pass
    assert saved_samples(tmp_path) == 2


def test_every_save_of_a_run_keeps_the_extra_data_of_a_worker(tmp_path, stopped_clock):
    save_checkpoint(Solver(FARM), tmp_path, extra={"offsets": [7]})
    with kept_solver(tmp_path, FARM, {}) as (_, save_if_due):
        stopped_clock.now += SAVE_INTERVAL_SECONDS
        save_if_due()
        assert read_checkpoint(tmp_path).extra == {"offsets": [7]}
    with suppress(BrokenPipeError), kept_solver(tmp_path, FARM, {}):
        raise BrokenPipeError
    assert read_checkpoint(tmp_path).extra == {"offsets": [7]}


def test_without_a_folder_nothing_is_saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with kept_solver(None, FARM, {"delta": 0.2}) as (solver, save_if_due):
        save_if_due()
    assert (solver.settings.delta, list(tmp_path.iterdir())) == (0.2, [])


@pytest.mark.parametrize("names", [[LATEST], [LATEST, PREVIOUS]])
def test_checkpoints_that_the_solver_rejects_are_set_aside_for_a_new_start(tmp_path, names):
    for _ in names:
        save_checkpoint(Solver(FARM), tmp_path, extra={"offsets": [7]})
    broken = [remove_from_checkpoint(tmp_path / name, "learner") for name in names]
    solver, extra = resume(tmp_path, FARM, {"delta": 0.2})
    assert (solver.settings.delta, extra) == (0.2, {})
    kept = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert kept == {f"damaged-{number}.checkpoint": data for number, data in enumerate(broken, 1)}


def test_another_models_folder_is_refused_with_a_description_of_both(tmp_path):
    save_checkpoint(Solver(replace(FARM, name="farm")), tmp_path)
    other = FARM.with_parameters(vary=["cost:wheat", "cost:corn"])
    with pytest.raises(ForeignCheckpoint) as error:
        resume(tmp_path, other, {})
    assert f"for the model 'farm' of size 1 by 3 with the fingerprint {FARM.fingerprint}," in str(error.value)
    assert f"is a model of size 1 by 3 with 2 parameters and the fingerprint {other.fingerprint}." in str(error.value)
    assert [path.name for path in tmp_path.iterdir()] == [LATEST]
