"""The programs that .ci/install-deploy-tools installs."""

import importlib
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
import yaml

CHECKOUT = Path(__file__).resolve().parents[2]
DEPLOY = CHECKOUT / "deploy"


def lacking(what):
    """CI must never pass by skipping."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def program(name):
    path = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    return shutil.which(name, path=path) or lacking(f"{name}, which .ci/install-deploy-tools installs")


def module(name):
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError:
        return lacking(f"{name}, which .ci/install-deploy-tools installs")


def run(*command, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def read_yaml(path):
    return yaml.safe_load(path.read_text())
