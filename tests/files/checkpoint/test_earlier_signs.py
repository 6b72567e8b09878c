"""`from_cvxpy` of release 0.2 negated each row that started with a negative entry. What it saved still holds."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from streamsketch import ForeignCheckpoint, Model, Solver, load_checkpoint, save_checkpoint
from streamsketch.files.checkpoint import read_checkpoint
from streamsketch.messages.faults import BadCost
from streamsketch.messages.records import PlainRecord
from streamsketch.messages.resending import Resender
from streamsketch.messages.stamps import StampCheck
from streamsketch.model.fingerprints import with_rows_starting_positive
from streamsketch.worker.sharing.records import SketchRecords
from tests.model.cvxpy_grid import LOADS, grid
from tests.worker.farm import make_config

SAVED = Path(__file__).parent / "cvxpy-0.2"
FINGERPRINT_UNDER_0_2 = "c8f07e6604ce95c44acd69e53c15be58"
MODEL = Model.from_cvxpy(grid())


def test_its_checkpoint_opens_whole_and_is_saved_over(tmp_path, caplog):
    assert MODEL.earlier_fingerprint == FINGERPRINT_UNDER_0_2 != MODEL.fingerprint
    folder = shutil.copytree(SAVED, tmp_path / "state")
    solver = load_checkpoint(folder, MODEL)
    assert (solver.sketch.rank, solver.certificate.samples, solver.certificate.hard) == (3, 4, 4)
    answers = solver.solve_many(LOADS)
    assert not answers.hard.any()
    assert answers.dual("balance")[0] == pytest.approx([5, 7, 9])
    save_checkpoint(solver, folder)
    assert read_checkpoint(folder).model.fingerprint == MODEL.fingerprint
    assert load_checkpoint(folder, MODEL).certificate.samples == 8
    assert not caplog.messages


def test_other_limits_are_still_another_model():
    with pytest.raises(ForeignCheckpoint):
        load_checkpoint(SAVED, replace(MODEL, upper=2 * MODEL.upper))


def test_its_sketch_records_and_its_stamps_are_taken():
    key, value = SketchRecords(read_checkpoint(SAVED).model).encode(3, np.array([1.0, 2, 3]))
    records = SketchRecords(MODEL)
    assert records.is_ours(key)
    assert records.decode(key, value)[1].tolist() == [1, 2, 3]
    check = StampCheck(MODEL, is_required=True)
    check({"model-fingerprint": FINGERPRINT_UNDER_0_2.encode()})
    with pytest.raises(BadCost):
        check({"names-fingerprint": FINGERPRINT_UNDER_0_2.encode()})


def test_a_dead_letter_with_only_its_stamp_can_be_sent_again():
    letter = PlainRecord(b"[10, 20, 28]", [("model-fingerprint", FINGERPRINT_UNDER_0_2.encode())])
    request = Resender(MODEL, make_config()).request_for(letter, was_resent=False)
    assert request.value == letter.value
    assert ("model-fingerprint", MODEL.fingerprint.encode()) in request.headers


def test_a_covered_range_stays_but_a_search_that_numbered_the_old_sides_begins_again(caplog):
    earlier = Solver(with_rows_starting_positive(MODEL))
    assert earlier.cover([9, 19, 27], [11, 21, 29]).complete
    earlier.cover([0, 0, 0], [30, 30, 30], time_limit=0)
    assert earlier.unfinished_coverage is not None
    solver = Solver.from_snapshot(MODEL, earlier.snapshot())
    assert (solver.coverage.complete, solver.unfinished_coverage) == (True, None)
    assert solver.sketch.rank == earlier.sketch.rank
    assert "search of a range begins again" in caplog.text
