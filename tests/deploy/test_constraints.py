"""The image gets exactly the versions that CI has tested."""

import re

from tests.deploy.constraints import CONSTRAINTS, installed_versions, pinned_versions, require_pinned_versions
from tests.deploy.image import instructions
from tests.deploy.tools import CHECKOUT, run


def test_the_tests_run_on_the_pinned_versions():
    require_pinned_versions()


def test_every_dependency_is_pinned():
    require_pinned_versions()  # other versions have other dependencies
    assert installed_versions().keys() >= {"kafka-python", "numba", "pydantic-core"}
    assert installed_versions().keys() - pinned_versions().keys() == set()


def test_the_file_holds_only_names_and_exact_versions():
    for line in CONSTRAINTS.read_text().splitlines():
        assert re.fullmatch(r"#.*|[\w.-]+==[\w.]+", line)
        assert "://" not in line


def test_the_image_and_the_environment_of_the_tests_are_both_installed_under_it(tmp_path):
    commands = [command for keyword, text in instructions() if keyword == "RUN" for command in text.split("&&")]
    fetching = [command for command in commands if "pip --python" in command and "--no-deps" not in command]
    assert fetching
    assert all(re.search(r"--(constraint|requirement) constraints\.txt", command) for command in fetching)
    assert ("COPY", "deploy/constraints.txt ./") in instructions()
    make = ["env", "-u", "MAKEFLAGS", "-u", "PIP_ARGS", "make", "--dry-run", f"VENV={tmp_path}"]
    assert "--constraint deploy/constraints.txt" in run(*make, f"{tmp_path}/.installed-dev", cwd=CHECKOUT)
