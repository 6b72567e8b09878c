"""The steps of the runbook for a backlog that a changed model has stranded."""

import json
from pathlib import Path

import numpy as np
import pytest

from streamsketch import Model, Solver, read_model, save_checkpoint
from streamsketch.errors import BrokerError
from streamsketch.messages.records import PlainRecord
from streamsketch.messages.resending import Resender
from streamsketch.transport.broker import TopicPartition
from tests.cli.invoke import invoke, json_lines
from tests.transport.brokers import PATIENT, any_broker
from tests.waiting import wait_for
from tests.worker.farm import FARM_LP, ROWS, make_config
from tests.worker.reference import cold_objectives
from tests.worker.rig import BINARY, Rig
from tests.worker.simulation import COSTS, DEAD, SOLUTIONS

OBJECTIVE = "3 wheat + 2 corn + 0.5 oats - 1 loan"
MORE_LAND = FARM_LP.replace("<= 10", "<= 20")
REORDERED = MORE_LAND.replace(OBJECTIVE, "- 1 loan + 0.5 oats + 4 rye + 3 wheat + 2 corn").replace(
    "oats <=", "oats + rye <="
)
NO_OATS = FARM_LP.replace(" + 0.5 oats", "").replace(" + oats", "")
COST = np.array([9, 2, 0.5, -1])
FORMS = [
    (b"[9, 2, 0.5, -1]", []),
    (b'\0\0\0\0\x07{"id": "a", "costs": [9, 2, 0.5, -1], "duals": true}', []),
    (b'{"costs": {"wheat": 9, "oats": 0.5}}', []),
    (COST.tobytes(), [BINARY]),
    (COST.tobytes() * 2, [ROWS]),
]


def strand(sim, new_model, stamps, **worker):
    """A request in each form waits while the model changes."""
    old = read_model(Path("farm.lp").rename("old.lp"))
    fingerprints = {"model-fingerprint": old.fingerprint, "names-fingerprint": old.names_fingerprint}
    for value, headers in FORMS:
        stamped = [(name, fingerprints[name].encode()) for name in stamps]
        sim.send(value, key=b"k", headers=[*headers, *stamped, ("traceparent", b"t")])
    Path("farm.lp").write_text(new_model)
    sim.start_worker(read_model("farm.lp"), worker=worker)
    sim.settle()
    assert (sim.cluster.log(SOLUTIONS).end, sim.cluster.log(DEAD).end) == (0, 5)


def objectives(sim):
    sim.settle()
    answers = sim.replies()[: sim.cluster.log(SOLUTIONS).end]
    assert all((each.key, each.headers["traceparent"]) == (b"k", b"t") for each in answers)
    return [float(each.fields.get("objective") or np.frombuffer(each.value)[2]) for each in answers]


def dead_letters(*arguments, status=0):
    return json_lines(invoke("dead-letters", "--json", *arguments, status=status).stdout)


def test_after_a_changed_limit_letters_with_their_names_need_nothing_more(simulated):
    strand(simulated, MORE_LAND, ["model-fingerprint", "names-fingerprint"])
    assert [(each["reason"], each["resent"], each["problem"]) for each in dead_letters()] == [
        ("wrong_model", False, None)
    ] * 5
    assert simulated.cluster.log(COSTS).end == 5
    assert [each["resent"] for each in dead_letters("--resend")] == [True] * 5
    assert dead_letters("--resend") == dead_letters() == []
    assert objectives(simulated) == [61] * 5
    assert len(dead_letters("--resend", "--all")) == 5
    assert objectives(simulated) == [61] * 10
    assert simulated.workers[0].solver.certificate.samples == 6


def test_a_request_whose_answer_was_refused_is_one_sample_however_often_it_is_sent_again(simulated):
    settings = simulated.cluster.topics[SOLUTIONS].settings
    settings["max.message.bytes"] = "10"
    for value, headers in FORMS:
        simulated.send(value, key=b"k", headers=[*headers, ("traceparent", b"t")])
    worker = simulated.start_worker(read_model("farm.lp"))
    for limit in "10", "10000":
        simulated.settle()
        settings["max.message.bytes"] = limit
        assert {each["reason"] for each in dead_letters("--resend", "--unstamped", "current")} == {"answer_too_large"}
    assert objectives(simulated) == [56] * 5
    assert (worker.solver.certificate.samples, worker.metric("replays_total")) == (6, 12)


@pytest.mark.parametrize("stamp", ["model-fingerprint", "names-fingerprint"])
@pytest.mark.parametrize("old", ["old.lp", "old-state"])
def test_arrays_wait_for_the_old_model_and_are_then_put_into_the_new_order(simulated, stamp, old):
    strand(simulated, REORDERED, [stamp])
    save_checkpoint(Solver(read_model("old.lp")), "old-state")
    shown = dead_letters("--resend", "--unstamped", "current", status=3)
    assert [each["resent"] for each in shown] == [False, False, True, False, False]
    assert "--old-model" in shown[0]["problem"]
    assert len(dead_letters("--resend", "--old-model", old)) == 4
    assert objectives(simulated) == [*cold_objectives("farm.lp", [[-1, 0.5, 4, 9, 2]])] * 5
    assert (simulated.replies()[2].fields["id"], len(simulated.replies()[2].fields["duals"])) == ("a", 2)
    assert dead_letters() == []


def test_the_order_of_an_array_without_a_stamp_is_never_guessed(simulated):
    strand(simulated, FARM_LP.replace(OBJECTIVE, "0.5 oats + 2 corn + 3 wheat - 1 loan"), [], require_fingerprint=True)
    assert "--unstamped" in dead_letters("--resend", "--old-model", "old.lp", status=3)[0]["problem"]
    assert objectives(simulated) == [56]
    dead_letters("--resend", "--old-model", "old.lp", "--unstamped", "old")
    assert objectives(simulated) == [56] * 5


def test_the_value_of_a_name_that_is_gone_is_dropped_only_on_request(simulated):
    strand(simulated, NO_OATS, ["names-fingerprint"])
    for letter in dead_letters("--resend", "--old-model", "old.lp", status=3):
        assert "no column 'oats'" in letter["problem"]
    dead_letters("--resend", "--old-model", "old.lp", "--drop-unknown")
    assert objectives(simulated) == [54] * 5


def test_a_name_in_another_letter_case_is_not_dropped_as_unknown():
    model = Model.from_arrays([1, 1], column_names=["wheat", "corn"])
    letter = PlainRecord(b'{"costs": {"Wheat": 9, "corn": 1, "oats": 2}}', [("reason", b"unknown_column")])
    request = Resender(model, make_config(), drop_unknown=True).request_for(letter, was_resent=False)
    assert json.loads(request.value) == {"costs": {"Wheat": 9, "corn": 1}}


def test_parameters_are_put_into_their_new_order(simulated):
    for name, vary in ("old", ["rhs:land", "cost:oats"]), ("new", ["cost:oats", "rhs:water", "rhs:land"]):
        Path(f"{name}.yaml").write_text(json.dumps({"vary": vary}))
    Path("config.yaml").write_text("model: {path: farm.lp, parameters: new.yaml}")
    stamp = "model-fingerprint", read_model("farm.lp", parameters="old.yaml").fingerprint.encode()
    simulated.cluster.append(TopicPartition(DEAD, 0), b'{"parameters": [7, 0.25]}', None, [stamp])
    dead_letters("--resend", "--old-model", "farm.lp", "--old-parameters", "old.yaml")
    assert json.loads(simulated.cluster.log(COSTS).records[0].value) == {"parameters": [0.25, 12, 7]}


def test_what_cannot_be_sent_is_shown_as_text_and_left(simulated):
    simulated.cluster.add_partitions(DEAD, 1)
    letters = [
        (b"\x1b[2Jjunk", [("reason", b"malformed"), ("error", b"one\ntwo")]),
        (b'{"costs": {}}', [("reason", b"too_large"), ("truncated", b"999")]),
        (None, [("reason", None)]),
        (b'{"costs": {}}', [("reason", b"answer_rejected")]),
    ]
    for number, (value, headers) in enumerate(letters):
        simulated.cluster.append(TopicPartition(DEAD, number % 2), value, b"\xff", headers)
    text = invoke("dead-letters").stdout
    assert (len(text.splitlines()), text.count("left: ")) == (16, 3)
    assert "\\x1b[2Jjunk" in text
    assert [each["offset"] for each in dead_letters("--reason", "malformed", "--resend", status=3)] == [0]
    assert sum(each["resent"] for each in dead_letters("--resend", status=3)) == 1
    assert (len(dead_letters()), simulated.cluster.log(COSTS).end) == (3, 1)
    assert "must be one of" in invoke("dead-letters", "--reason", "wrong", status=2).stderr


def test_letters_are_marked_only_once_the_broker_has_them(simulated):
    strand(simulated, MORE_LAND, ["model-fingerprint", "names-fingerprint"])
    simulated.cluster.failures["send"] = BrokerError("send", "no leader")
    assert "no leader" in invoke("dead-letters", "--resend", status=1).stderr
    assert len(dead_letters()) == 5


def test_a_broker_that_keeps_no_labels_leads_to_repeats_and_not_to_losses(simulated):
    simulated.cluster.keeps_labels = False
    strand(simulated, MORE_LAND, ["model-fingerprint"])
    assert "another run will repeat some" in invoke("dead-letters", "--resend", status=3).stderr
    assert len(dead_letters("--resend", "--old-model", "old.lp")) == 5


def mixed_letters(sim, count):
    """Every other letter can be sent again."""
    for number in range(count):
        name = "wheat" if number % 2 else "rye"
        sim.cluster.append(TopicPartition(DEAD, 0), json.dumps({"costs": {name: number}}).encode(), b"%d" % number)


def test_no_letter_is_sent_twice_within_the_limits_of_event_hubs(simulated):
    simulated.cluster.max_label_bytes, simulated.cluster.commits_a_second = 1024, 4
    mixed_letters(simulated, 2600)
    for _ in range(2):
        assert "repeat" not in invoke("dead-letters", "--resend", status=3).stderr
        assert simulated.cluster.log(COSTS).end == 1300
    assert np.diff(simulated.cluster.groups["streamsketch-resent"].commit_times).min() >= 0.25


def test_a_commit_that_fails_for_a_while_leads_to_no_repeat(simulated):
    mixed_letters(simulated, 10)
    simulated.cluster.failures["commit"] = BrokerError("commit", "throttled")
    simulated.clock.spawn("relief", lambda: simulated.clock.sleep(10) or simulated.cluster.failures.clear())
    for _ in range(2):
        dead_letters("--resend", status=3)
    assert simulated.cluster.log(COSTS).end == 5


def test_the_letters_that_a_failed_run_did_send_are_not_sent_again(simulated):
    simulated.cluster.add_partitions(COSTS, 1)
    mixed_letters(simulated, 40)
    simulated.cluster.log(COSTS, 1).has_leader = False
    invoke("dead-letters", "--resend", status=1)
    assert 0 < simulated.cluster.log(COSTS).end < 20
    simulated.cluster.log(COSTS, 1).has_leader = True
    dead_letters("--resend", status=3)
    assert simulated.cluster.log(COSTS).end + simulated.cluster.log(COSTS, 1).end == 20


def test_the_runbook_on_a_real_broker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    costs = np.random.default_rng(0).uniform([0, 0, 0, -2], [9, 9, 9, -1], (700, 4))
    np.save("costs.npy", costs)
    Path("farm.lp").write_text(FARM_LP)
    with any_broker(tmp_path) as broker, Rig(broker, tmp_path, tmp_path / "farm.lp") as rig:
        monkeypatch.setenv(
            "STREAMSKETCH_CONFIG", str(rig.create_topics(partitions=2).write_config("commands", kafka=PATIENT))
        )
        invoke("send", "costs.npy")
        Path("farm.lp").rename("old.lp")
        Path("farm.lp").write_text(REORDERED)
        rig.start_worker()
        wait_for(lambda: rig.read_replies() or len(rig.replies) == 700, "the dead letters")
        assert {each["reason"] for each in dead_letters()} == {"wrong_model"}
        assert len(dead_letters("--resend", "--old-model", "old.lp")) == 700
        assert dead_letters("--resend", "--old-model", "old.lp") == []
        wait_for(lambda: rig.read_replies() or len(rig.replies) == 1400, "the answers")
    answers = {each.fields["id"]: each.fields["objective"] for each, *_ in rig.replies.values() if "x" in each.fields}
    expected = cold_objectives("farm.lp", np.insert(costs[:, [3, 2, 0, 1]], 2, 4, axis=1))
    assert [answers[line] for line in range(1, 701)] == pytest.approx(expected)
