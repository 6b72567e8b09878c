import numpy as np
import pytest

from streamsketch.messages.rows import NOTE_BYTES, NOTE_BYTES_A_ROW, AnswerRows, RowsAnswer, read_rows_answer
from streamsketch.model.answer import Answers, Route, Status
from streamsketch.model.outputs import Outputs
from tests.worker.farm import FARM


def answer_in_two_parts(reason):
    status = np.array(list(Status) * 25, object)
    route = np.array([Route.FULL, Route.REDUCED] * 50, object)
    reasons = np.array(["", "", reason, reason] * 25, object)
    numbers = np.arange(700.0).reshape(100, 7)
    answers = Answers(status, numbers[:, :4], numbers[:, 4], numbers[:, 5:], route, np.arange(100) % 3 == 0, reasons)
    answer = RowsAnswer(Outputs(FARM), duals=True)
    answer.extend(AnswerRows(answers), 10, 33)
    answer.extend(AnswerRows(answers[30:]), 3, 60)
    return answers[10:90], answer


@pytest.mark.parametrize("field", ["status", "x", "objective", "duals", "route", "hard", "reason"])
def test_every_field_comes_back_in_its_row(field):
    expected, answer = answer_in_two_parts('row "é"\n')
    assert (
        getattr(read_rows_answer(answer.value(), dict(answer.headers())), field).tolist()
        == getattr(expected, field).tolist()
    )


def test_the_status_codes_are_fixed():
    expected, answer = answer_in_two_parts("")
    codes = np.frombuffer(answer.value(), "<f8")[::9]
    assert dict(zip(expected.status, codes, strict=True)) == {
        "optimal": 0,
        "unbounded": 1,
        "failed": 2,
        "infeasible": 3,
    }


def test_long_reasons_keep_to_the_room_that_senders_leave():
    _, answer = answer_in_two_parts("é" * 1000)
    headers = dict(answer.headers())
    assert len(headers["reasons"]) + len(headers["full-route"]) <= NOTE_BYTES + 80 * NOTE_BYTES_A_ROW
    assert read_rows_answer(answer.value(), headers).reason[0] == "é" * 1000
