import hashlib
import io
import json
import resource
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamsketch import Solver, StreamsketchError, load_checkpoint, save_checkpoint
from streamsketch.files.checkpoint import (
    CheckpointError,
    DamagedCheckpoint,
    ForeignCheckpoint,
    NewerCheckpoint,
    NoCheckpoint,
    checkpoint_format,
    read_checkpoint,
)
from streamsketch.files.checkpoint.file_names import LATEST, PREVIOUS
from streamsketch.files.checkpoint.model_snapshot import restore_model, snapshot_model
from tests.files.samples import assert_same_model, damaged, general_model, nearby_costs, optimum, remove_from_checkpoint

MODEL = general_model()
COSTS = nearby_costs(MODEL, 300)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A solver, and a state folder with its checkpoints after 10 and after 30 samples. Tests change neither."""
    solver, folder = Solver(MODEL, delta=0.01), tmp_path_factory.mktemp("trained")
    for name, costs in ("first", COSTS[:10]), ("second", COSTS[10:30]):
        solver.solve_many(costs)
        save_checkpoint(solver, folder, extra={"save": name})
    return solver, folder


@pytest.fixture
def solver(trained):
    return trained[0]


@pytest.fixture
def state(trained, tmp_path):
    return shutil.copytree(trained[1], tmp_path / "state")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def sealed(body):
    return body + hashlib.sha256(body).digest()


def test_a_restored_solver_goes_on_as_the_original_does(tmp_path):
    original = Solver(MODEL)
    original.solve_many(COSTS[:8])
    save_checkpoint(original, str(tmp_path / "new/state"))
    restored = load_checkpoint(str(tmp_path / "new/state"), MODEL)
    assert restored.sketch.anchor.tolist() == original.sketch.anchor.tolist()
    assert restored.sketch.directions.tolist() == original.sketch.directions.tolist()
    assert restored.working_set_size == original.working_set_size
    expected, answers = original.solve_many(COSTS[8:]), restored.solve_many(COSTS[8:])
    assert expected.hard.any()
    assert answers.hard.tolist() == expected.hard.tolist()
    assert answers.objective == pytest.approx(expected.objective)
    for field in "samples", "hard", "paper_bound", "anytime_bound":
        assert getattr(restored.certificate, field) == getattr(original.certificate, field)


def test_a_solver_that_has_seen_nothing_can_be_saved(tmp_path):
    save_checkpoint(Solver(MODEL), tmp_path)
    assert load_checkpoint(tmp_path, MODEL).solve(COSTS[0]).objective == pytest.approx(optimum(MODEL, COSTS[0]))


def test_model_settings_and_extra_data_come_back(state):
    checkpoint = read_checkpoint(state)
    assert_same_model(checkpoint.model, MODEL)
    assert checkpoint.extra == {"save": "second"}
    assert load_checkpoint(state, MODEL).settings.delta == 0.01
    assert load_checkpoint(state, MODEL, delta=0.2).settings.delta == 0.2


def test_the_time_of_saving_comes_back(state):
    tree = checkpoint_format.decode((state / LATEST).read_bytes())
    with (state / LATEST).open("wb") as file:
        checkpoint_format.encode(tree | {"saved_at": "2025-03-01T12:00:00+00:00"}, file)
    assert read_checkpoint(state).saved_at == datetime(2025, 3, 1, 12, tzinfo=UTC)


def test_the_sketch_and_the_covered_range_are_read_without_a_solver(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("format-3"), tmp_path / "state")
    learner, covering = read_checkpoint(state).learned()
    assert (learner.sketch.rank, learner.certificate.samples, covering.covered.complete) == (2, 40, True)


def test_a_checkpoint_that_cannot_be_read_is_not_taken_for_damaged(tmp_path):
    (tmp_path / LATEST).mkdir()
    with pytest.raises(CheckpointError, match=r"cannot read the checkpoint .*: Is a directory$"):
        read_checkpoint(tmp_path)


def test_reading_sets_a_damaged_checkpoint_aside_by_default(state):
    (state / LATEST).write_bytes(b"damaged")
    assert read_checkpoint(state).extra == {"save": "first"}
    assert set(contents(state)) == {"damaged-1.checkpoint", PREVIOUS}


def test_a_value_that_json_lacks_is_never_written():
    with pytest.raises(ValueError, match="JSON"):
        checkpoint_format.encode({"bound": np.nan}, io.BytesIO())


def test_a_negative_length_of_an_array_is_refused():
    table = {"values": {}, "arrays": [{"path": ["a"], "dtype": "bool", "shape": [-1]}]}
    with pytest.raises(checkpoint_format.Undecodable, match=r"an array has the shape \[-1\]"):
        checkpoint_format.decode(sealed(b"streamsketch checkpoint 3\n" + json.dumps(table).encode() + b"\n"))


def test_the_objective_may_change(state, caplog):
    changed = replace(MODEL, costs=COSTS[0], offset=0.0, sense="max")
    assert load_checkpoint(state, changed).solve(COSTS[1]).objective == pytest.approx(optimum(changed, COSTS[1]))
    assert "learned with the sense min, which is now max" in caplog.text


@pytest.mark.parametrize("learning", [True, False])
def test_only_a_flipped_sense_withdraws_the_certificate(state, learning):
    kept = load_checkpoint(state, replace(MODEL, costs=COSTS[0]))
    assert kept.certificate.samples == load_checkpoint(state, MODEL).certificate.samples > 0
    flipped = replace(MODEL, sense="max")
    save_checkpoint(load_checkpoint(state, flipped, learning=learning), state)
    resumed = load_checkpoint(state, flipped, learning=True)
    certificate = resumed.certificate
    assert (certificate.samples, certificate.hard, certificate.paper_bound, certificate.anytime_bound) == (0, 0, 1, 1)
    assert resumed.sketch.rank == kept.sketch.rank


def test_no_checkpoint_and_no_folder(tmp_path, state):
    with pytest.raises(NoCheckpoint, match="absent"):
        load_checkpoint(tmp_path / "absent", MODEL)
    with pytest.raises(CheckpointError, match="is not a folder; give the state folder"):
        read_checkpoint(state / LATEST)


@pytest.mark.parametrize(
    "other",
    [replace(MODEL, upper=MODEL.upper + 1), replace(MODEL, column_names=MODEL.column_names[::-1])],
    ids=["region", "column order"],
)
@pytest.mark.parametrize("latest_damaged", [False, True])
def test_another_models_checkpoint_is_refused_and_never_overwritten(state, other, latest_damaged):
    if latest_damaged:
        (state / LATEST).write_bytes(b"")
    before, message = contents(state), f"another model.*{MODEL.fingerprint}.*{other.fingerprint}"
    with pytest.raises(ForeignCheckpoint, match=message):
        load_checkpoint(state, other)
    with pytest.raises(ForeignCheckpoint, match=message):
        save_checkpoint(Solver(other), state)
    assert contents(state) == before


def test_a_newer_format_is_refused_and_never_overwritten(state, solver):
    (state / LATEST).write_bytes(sealed(b"streamsketch checkpoint 99\nwhatever a later release may write"))
    before = contents(state)
    with pytest.raises(NewerCheckpoint, match=r"latest\.checkpoint has the newer format version 99"):
        load_checkpoint(state, MODEL)
    with pytest.raises(NewerCheckpoint):
        save_checkpoint(solver, state)
    assert contents(state) == before


def test_a_damaged_checkpoint_is_kept_aside_and_the_one_before_it_is_used(state, caplog):
    broken = (state / LATEST).read_bytes().replace(b"checkpoint 3", b"checkpoint 4")
    (state / LATEST).write_bytes(broken)
    assert read_checkpoint(state, set_aside=False).skipped == (state / LATEST,)
    assert set(contents(state)) == {LATEST, PREVIOUS}
    assert load_checkpoint(state, MODEL).certificate.samples == 10
    assert contents(state)["damaged-1.checkpoint"] == broken
    assert "is damaged: its checksum is wrong; using the one before it" in caplog.text


@pytest.mark.parametrize("part", ["settings", "learner", "reduced"])
def test_a_state_that_the_solver_rejects_counts_as_damage(state, part):
    broken = remove_from_checkpoint(state / LATEST, part)
    assert load_checkpoint(state, MODEL).certificate.samples == 10
    assert contents(state)["damaged-1.checkpoint"] == broken


def test_saving_keeps_damaged_files_and_the_last_good_one(state, solver):
    good = (state / PREVIOUS).read_bytes()
    (state / LATEST).write_bytes(b"one")
    save_checkpoint(solver, state)
    assert contents(state)[PREVIOUS] == good
    (state / LATEST).write_bytes(b"two")
    (state / PREVIOUS).write_bytes(b"three")
    with pytest.raises(DamagedCheckpoint, match=r"latest\.checkpoint is damaged.*previous\.checkpoint is damaged"):
        load_checkpoint(state, MODEL)
    save_checkpoint(solver, state)
    assert [contents(state)[f"damaged-{number}.checkpoint"] for number in (1, 2, 3)] == [b"one", b"two", b"three"]
    assert load_checkpoint(state, MODEL).certificate.samples == 30


def test_sigkill_at_any_line_of_a_save_leaves_the_old_or_the_new_checkpoint(state, solver, tmp_path):
    subprocess.run(
        [sys.executable, Path(__file__).with_name("killed_saves.py"), state, tmp_path / "killed"], check=True
    )
    folders = sorted((tmp_path / "killed").iterdir())
    checkpoints = [read_checkpoint(folder, MODEL) for folder in folders]
    saves = [checkpoint.extra["save"] for checkpoint in checkpoints]
    assert saves == ["second"] * saves.index("new") + ["new"] * saves.count("new")
    assert not any(checkpoint.skipped for checkpoint in checkpoints)
    assert any(checkpoint.path.name == PREVIOUS for checkpoint in checkpoints), "no kill fell between the renames"
    whole = (folders[-1] / LATEST).stat().st_size
    torn = next(path for path in (tmp_path / "killed").glob("*/*.partial") if 0 < path.stat().st_size < whole)
    save_checkpoint(solver, torn.parent)
    assert set(contents(torn.parent)) == {LATEST, PREVIOUS}


def test_a_full_disk_leaves_the_last_good_checkpoint(state, solver):
    before, limits = contents(state), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))  # writes then fail part way, as on a full disk
    try:
        with pytest.raises(CheckpointError, match=r"cannot write a checkpoint to .*state"):
            save_checkpoint(solver, state)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(state) == before


def test_a_read_only_folder_is_still_read(state, solver, read_only):
    (state / LATEST).write_bytes(b"damaged")
    before = contents(state)
    with read_only(state) as folder:
        assert read_checkpoint(folder, MODEL).extra == {"save": "first"}
        with pytest.raises(CheckpointError, match=r"cannot write a checkpoint.*Permission denied"):
            save_checkpoint(solver, folder)
    assert contents(state) == before


@settings(max_examples=200)
@given(st.data())
def test_any_damage_is_noticed(trained, state, data):
    good = (trained[1] / LATEST).read_bytes()
    broken = damaged(good, data.draw)
    (state / LATEST).write_bytes(broken)
    assert read_checkpoint(state, set_aside=False).extra == {"save": "second" if broken == good else "first"}


def places(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree[:40]):
        yield tree, key
        if isinstance(value, dict | list):
            yield from places(value)


ODD_VALUES = st.sampled_from([None, True, -1, 0, 1, 2**70, 0.5, "", "int64", [], {}, [-1], [0, 2**62], [[1]]])


@settings(max_examples=300)
@given(st.data())
def test_a_wrong_table_of_contents_under_a_right_checksum_is_a_clear_error(trained, tmp_path, data):
    version, header, arrays = (trained[1] / LATEST).read_bytes()[:-32].split(b"\n", 2)
    tree = json.loads(header)
    parent, key = data.draw(st.sampled_from(list(places(tree))))
    parent[key] = data.draw(ODD_VALUES)
    (tmp_path / LATEST).write_bytes(sealed(b"\n".join([version, json.dumps(tree).encode(), arrays])))
    with suppress(StreamsketchError):
        assert load_checkpoint(tmp_path, MODEL).solve(COSTS[-1]).objective == pytest.approx(optimum(MODEL, COSTS[-1]))


@settings(max_examples=200)
@given(st.data())
def test_wrong_arrays_under_a_right_checksum_never_give_a_wrong_answer(trained, tmp_path, data):
    tree = checkpoint_format.decode((trained[1] / LATEST).read_bytes())
    arrays = [(part, key) for part, key in places(tree) if isinstance(part[key], np.ndarray) and part[key].size]
    part, key = data.draw(st.sampled_from(arrays))
    array = part[key] = part[key].copy()
    array.flat[data.draw(st.integers(0, array.size - 1))] = data.draw(st.sampled_from([-1, 0, 1, 7, 10**6]))
    with (tmp_path / LATEST).open("wb") as file:
        checkpoint_format.encode(tree, file)
    with suppress(CheckpointError):
        assert load_checkpoint(tmp_path, MODEL).solve(COSTS[-1]).objective == pytest.approx(optimum(MODEL, COSTS[-1]))


@pytest.mark.parametrize("last_start", [-1, 0, 1])
def test_a_saved_matrix_that_disowns_its_entries_is_refused(last_start):
    snapshot = snapshot_model(MODEL)
    snapshot["starts"][-1] = last_start
    with pytest.raises(StreamsketchError, match="the saved model"):
        restore_model(snapshot)
