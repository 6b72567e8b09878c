"""Runs the example of every docstring, in the setting that docs/reference.rst describes."""

import doctest
import hashlib
import inspect
import os
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import streamsketch
from streamsketch import Model, read_model, write_model

CHECKOUT = Path(__file__).resolve().parents[2]
FARM_LP = CHECKOUT / "docs/farm.lp"
PUBLIC = {name: getattr(streamsketch, name) for name in streamsketch.__all__}
MODULES = [
    ".".join(path.relative_to(CHECKOUT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(CHECKOUT.glob("streamsketch/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]
# These serve the package's other layers, and the reference leaves them out.
INTERNAL = {"Model.entries_at", "Model.value_of", "Model.dual_of", "Answers.labelled", "Answers.restricted"}
METHODS = [
    (name, member)
    for name, public in PUBLIC.items()
    if inspect.isclass(public)
    for member, value in vars(public).items()
    if inspect.isroutine(value) and callable(getattr(public, member))
    if not member.startswith("_") and f"{name}.{member}" not in INTERNAL
]
CONFIGS = {
    "config.yaml": "model: {path: farm.lp}",
    "other-model.yaml": "model: {path: other.mps}",
    "missing-topic.yaml": "{model: {path: farm.lp}, kafka: {costs_topic: misspelt}}",
    "no-worker.yaml": "{model: {path: farm.lp}, kafka: {costs_topic: unread}}",
    "tiny-messages.yaml": "{model: {path: farm.lp}, worker: {max_message_bytes: 16}}",
}


@pytest.fixture
def workers(sim, monkeypatch):
    """Each client gets the in-memory broker, on which a worker answers for the farm."""
    monkeypatch.setattr("streamsketch.transport.kafka.KafkaBroker", lambda _: sim.broker)
    sim.cluster.create_topic("unread")
    return sim


def prepare(folder):
    folder.mkdir()
    os.chdir(folder)
    Path("farm.lp").write_bytes(FARM_LP.read_bytes())
    write_model(Model.from_arrays([1, 1]), "other.mps")
    for name, text in CONFIGS.items():
        Path(name).write_text(text)
    Path("state-of-a-later-release").mkdir()
    later = b"streamsketch checkpoint 999\n"
    Path("state-of-a-later-release/latest.checkpoint").write_bytes(later + hashlib.sha256(later).digest())


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_run(module, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    farm = read_model(FARM_LP)
    names = PUBLIC | {"farm": farm, "np": np, "os": os}
    tests = [test for test in doctest.DocTestFinder().find(import_module(module), extraglobs=names) if test.examples]
    assert tests
    if any("Client(" in test.docstring for test in tests):
        request.getfixturevalue("workers").start_worker(farm)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for test in tests:
        prepare(tmp_path / test.name)
        assert runner.run(test).failed == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example_and_is_in_the_reference(name):
    assert ">>> " in PUBLIC[name].__doc__
    assert "+SKIP" not in PUBLIC[name].__doc__
    assert f":: {name}\n" in (CHECKOUT / "docs/reference.rst").read_text("utf-8")


@pytest.mark.parametrize(("name", "method"), METHODS)
def test_every_public_method_has_an_example_and_is_in_the_reference(name, method):
    assert ">>> " in getattr(PUBLIC[name], method).__doc__
    reference = (CHECKOUT / "docs/reference.rst").read_text("utf-8")
    listed = re.search(rf":: {name}\n   :members:(.*(?:\n {{6}}.*)*)", reference)[1].replace(",", " ").split()
    assert method in listed or not listed  # without a list, Sphinx takes all
