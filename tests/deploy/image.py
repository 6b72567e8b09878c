"""Carries out the Dockerfile without a container engine, in folders that bubblewrap makes the root of a process.

This machine's /usr and Python stand in for the base image, and the tests' own packages for those that pip would fetch.
"""

import json
import os
import re
import shlex
import shutil
import signal
import sys
import sysconfig
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Template

from tests.deploy.tools import CHECKOUT, DEPLOY, program, run
from tests.worker.process import WorkerProcess

SYSTEM = "/usr", "/bin", "/sbin", "/lib", "/lib64", "/etc/ld.so.cache", "/etc/hosts", "/etc/passwd", sys.base_prefix
BASE_ENVIRONMENT = {
    "PATH": "/base/bin:/usr/bin:/bin",
    "PYTHONPATH": "/base/packages",
    "PIP_NO_INDEX": "1",
    "PIP_NO_BUILD_ISOLATION": "0",  # sic: this is how pip spells --no-build-isolation
}


@dataclass
class Image:
    root: Path
    environment: dict = field(default_factory=BASE_ENVIRONMENT.copy)
    folder: str = "/"
    user: str = "0:0"
    entrypoint: list = field(default_factory=list)
    arguments: list = field(default_factory=list)

    def path(self, inside):
        return self.root / Path(self.folder, inside).relative_to("/")

    def make_parents(self, inside):
        """bubblewrap would make those of a mount point readable by root alone."""
        run("mkdir", "--parents", self.path(inside).parent, umask=0o022)

    def copy(self, root):
        run("cp", "--archive", self.root, root)
        return replace(self, root=root)

    def sandbox(self, environment, options=()):
        """The start of a command line whose rest runs as process 1, with no capabilities unless it is root."""
        line = [program("bwrap"), "--bind", self.root, "/", "--proc", "/proc", "--dev", "/dev"]
        for path in SYSTEM:
            line += ["--ro-bind-try", path, path]
        line += ["--ro-bind", sysconfig.get_path("purelib"), "/base/packages", *options, "--clearenv"]
        for name, value in (self.environment | environment).items():
            line += ["--setenv", name, value]
        user, group = self.user.split(":")
        line += ["--chdir", self.folder, "--unshare-pid", "--as-pid-1", "--die-with-parent"]
        line += ["setpriv", "--reuid", user, "--regid", group, "--clear-groups", "--no-new-privs", "--pdeathsig=keep"]
        return list(map(str, line))

    def container(self, environment, mounts, options=()):
        """With a read-only root. `mounts` holds (path here, path inside, whether it is read-only)."""
        options = list(options)
        for source, target, read_only in mounts:
            self.make_parents(target)
            options += ["--ro-bind" if read_only else "--bind", source, target]
        return [*self.sandbox(environment, [*options, "--remount-ro", "/"]), *self.entrypoint]


class ContainerProcess(WorkerProcess):
    """A worker in the image, on loopback and on the given broker, whatever its own settings say."""

    def __init__(self, image, arguments, environment, mounts, broker, folder):
        environment = environment | {
            "STREAMSKETCH_METRICS__HOST": "127.0.0.1",
            "STREAMSKETCH_METRICS__PORT": "0",
            "STREAMSKETCH_KAFKA__BOOTSTRAP_SERVERS": broker.address,
            "STREAMSKETCH_KAFKA__CONSUMER__SESSION_TIMEOUT_MS": str(broker.session_timeout_ms),
            "STREAMSKETCH_KAFKA__CONSUMER__HEARTBEAT_INTERVAL_MS": "300",
        }
        self._info = folder / "sandbox.json"
        container = image.container(environment, mounts, ["--info-fd", "9"])
        redirect = ["sh", "-c", 'exec "$@" 9>"$0"', str(self._info)]
        super().__init__(arguments or image.arguments, folder / "container.log", program=[*redirect, *container])

    def stop(self, seconds=30):
        """bubblewrap passes no signal on, so SIGTERM goes straight to process 1, as from a container engine."""
        os.kill(json.loads(self._info.read_text())["child-pid"], signal.SIGTERM)
        assert self.wait_exit(seconds) == 0, self.log


def instructions():
    text = re.sub(r"^#.*\n|\\\n", "", (DEPLOY / "Dockerfile").read_text(), flags=re.M)
    return [tuple(line.split(maxsplit=1)) for line in text.splitlines() if line]


def build(folder, **build_arguments):
    stages, variables = {"context": Image(_copy_context(folder / "context"))}, {}
    for keyword, text in instructions():
        match keyword, shlex.split(text):
            case "FROM", words:
                image = stages[words[-1]] = _base_image(folder / f"stage-{len(stages)}")
                variables = {}
            case "ARG", [word]:
                name, default = word.split("=", 1)
                variables[name] = build_arguments.get(name, default)
            case "ENV", words:
                pairs = (Template(word).substitute(image.environment).split("=", 1) for word in words)
                image.environment |= dict(pairs)
            case "WORKDIR", [path]:
                image.folder = path
                image.path(path).mkdir(parents=True, exist_ok=True)
            case "COPY", [*sources, target]:
                stage = sources.pop(0).removeprefix("--from=") if sources[0].startswith("--from=") else "context"
                for source in sources:
                    _copy(stages[stage].path(source), image.path(target))
            case "RUN", _:
                run(*image.sandbox(variables), "sh", "-c", text, umask=0o022)
            case "USER", [user]:
                image.user = user
            case "ENTRYPOINT", _:
                image.entrypoint = json.loads(text)
            case "CMD", _:
                image.arguments = json.loads(text)
            case _:
                assert keyword in ("EXPOSE", "VOLUME"), f"{keyword} {text} is not carried out here"
    return image


def _base_image(root):
    image = Image(root)
    for path in *SYSTEM, "/base/bin/python":
        image.make_parents(path)
    (root / "base/bin/python").symlink_to(Path(sys.executable).resolve())
    (root / "tmp").mkdir()
    return image


def _copy_context(folder):
    """.dockerignore shuts out everything, lets some paths back in, and ends with patterns for any depth."""
    first, *rules = (line for line in (CHECKOUT / ".dockerignore").read_text().splitlines() if line[0] != "#")
    assert first == "*"
    patterns = [rule.removeprefix("**/") for rule in rules if rule[0] != "!"]
    for name in (rule[1:] for rule in rules if rule[0] == "!"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _copy(CHECKOUT / name, folder / name, shutil.ignore_patterns(*patterns))
    return folder


def _copy(source, target, ignore=None):
    if source.is_dir():
        shutil.copytree(source, target, symlinks=True, ignore=ignore, dirs_exist_ok=True)
    else:
        shutil.copy(source, target)
