"""Every error that a public call raises can be caught by its own name, also on the far side of a process pool."""

import inspect
import multiprocessing
import pickle
import pkgutil
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

import pytest

import streamsketch
from streamsketch import Client, Model, Solver, StreamsketchError, write_model
from streamsketch.cli.showcase.processes import HOST, free_port
from streamsketch.transport.broker import TopicPartition
from tests.worker.farm import BOX, make_config

NEVER_LEAVE_A_PUBLIC_CALL = {
    "BadCost",
    "BadYaml",
    "CannotResend",
    "CostFileError",
    "DemoError",
    "NoRequest",
    "PositionLost",
    "StateLocked",
}
"""The package catches these itself, or raises them only in its commands."""


@pytest.fixture(scope="module")
def error_classes():
    for module in pkgutil.walk_packages(streamsketch.__path__, "streamsketch."):
        if module.name != "streamsketch.__main__":
            import_module(module.name)
    classes = [StreamsketchError]
    for each in classes:
        classes += each.__subclasses__()
    return classes


def test_each_error_is_exported_unless_it_never_leaves_a_public_call(error_classes):
    private = {each.__name__ for each in error_classes if getattr(streamsketch, each.__name__, None) is not each}
    assert private == NEVER_LEAVE_A_PUBLIC_CALL


def test_each_error_is_the_same_after_pickling(error_classes):
    for kind in error_classes:
        has_own_constructor = inspect.isfunction(kind.__init__)
        names = list(inspect.signature(kind).parameters) if has_own_constructor else ["message"]
        error = kind(*(TopicPartition("costs", 1) if name == "partition" else name for name in names))
        error.add_note("a note")
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), copy.args, vars(copy)) == (kind, str(error), error.args, vars(error))


def test_the_errors_of_wrong_use_are_caught_by_their_public_names(tmp_path):
    (tmp_path / "config.yaml").write_text("model: [")
    with pytest.raises(streamsketch.ConfigError, match="line 1"):
        Client(tmp_path / "config.yaml")
    with pytest.raises(streamsketch.OutputError):
        write_model(BOX, tmp_path / "absent" / "box.mps")
    with pytest.raises(streamsketch.DeclarationError):
        BOX.with_parameters(vary="rhs:*")
    with pytest.raises(streamsketch.AmbiguousLabel):
        Solver(Model.from_arrays([1, 1], column_names=["ab", "AB"])).solve({"Ab": 1})


def test_a_broker_error_comes_back_from_a_process_pool_and_leaves_it_usable(tmp_path):
    write_model(BOX, tmp_path / "box.mps")
    kafka = {"bootstrap_servers": f"{HOST}:{free_port()}", "consumer": {"bootstrap_timeout_ms": 50}}
    config = make_config(model={"path": tmp_path / "box.mps"}, kafka=kafka)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        error = pool.submit(connect, config.model_dump()).exception()
        assert (type(error), error.operation) == (streamsketch.BrokerError, "connect")
        assert pool.submit(abs, -1).result() == 1


def connect(sections):
    Client(make_config(**sections))
