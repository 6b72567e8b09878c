"""The versions that the image is built from, beside those that the tests run on."""

import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.tools import CHECKOUT, DEPLOY, lacking

CONSTRAINTS = DEPLOY / "constraints.txt"


def pinned_versions():
    lines = (line for line in CONSTRAINTS.read_text().splitlines() if not line.startswith("#"))
    return {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}


def installed_versions():
    """Of all that `pip install .` brings in, directly or not."""
    declared = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
    wanted, versions = [(Requirement(text), {""}) for text in declared], {}
    followed = set()
    for requirement, extras in wanted:
        if not requirement.marker or any(requirement.marker.evaluate({"extra": extra}) for extra in extras):
            found = metadata.distribution(requirement.name)
            versions[canonicalize_name(requirement.name)] = found.version
            if (key := (found.name, frozenset(requirement.extras))) not in followed:  # requirements can form a cycle
                followed.add(key)
                wanted += [(Requirement(text), {"", *requirement.extras}) for text in found.requires or ()]
    return versions


def require_pinned_versions():
    """Fails in CI, and skips elsewhere, such as under `make test-oldest`."""
    pinned = pinned_versions()
    others = [f"{name} {found}" for name, found in installed_versions().items() if pinned.get(name, found) != found]
    if others:
        lacking(f"the versions of deploy/constraints.txt, not {', '.join(others)}")
