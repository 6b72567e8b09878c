"""The installed package, outside the checkout and beside nothing but the dependencies that it declares."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from streamsketch.cli.main import COMMANDS
from streamsketch.jit.portable import Machine
from tests.files.samples import FARM_LP
from tests.transport.brokers import Tansu
from tests.worker.process import WorkerProcess, clean_environment
from tests.worker.rig import Rig, freight_costs

CHECKOUT = Path(__file__).resolve().parents[1]
HEAVY = {"highspy", "kafka", "matplotlib", "numba", "numpy", "pydantic", "scipy"}
LIST_IMPORTS = """
import sys
from streamsketch.cli.main import main
for arguments in sys.argv[1:]:
    main(arguments.split(), standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""


def run(*arguments, cwd, stdin=None, **variables):
    environment = {
        name: value for name, value in clean_environment().items() if not name.startswith(("GIT_", "PYTHONPATH"))
    }
    done = subprocess.run(arguments, cwd=cwd, env=environment | variables, input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


class Environment:
    """A new virtual environment. Dependencies are linked in from this one, so that no network is needed."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.folder, self.python, self.program = folder, folder / "bin/python", folder / "bin/streamsketch"
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))

    def install(self, source):
        """pip runs in the new environment, and borrows the build backend from this one."""
        pip = [self.python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
        run(*pip, "--ignore-installed", source, cwd=self.folder, PYTHONPATH=sysconfig.get_path("purelib"))
        self.add_extra("")

    def add_extra(self, extra):
        [installed] = metadata.distributions(name="streamsketch", path=[str(self.packages)])
        self._link_requirements(installed, {extra})

    def _link_requirements(self, distribution, extras, above=()):
        """`above` holds the requirements that led here, since they can form a cycle."""
        if (key := (distribution.name, frozenset(extras))) in above:
            return
        for requirement in map(Requirement, distribution.requires or ()):
            if not requirement.marker or any(requirement.marker.evaluate({"extra": extra}) for extra in {"", *extras}):
                found = metadata.distribution(requirement.name)
                assert requirement.specifier.contains(found.version, prereleases=True), requirement
                for name in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                    if not (self.packages / name).exists():
                        (self.packages / name).symlink_to(found.locate_file(name))
                self._link_requirements(found, requirement.extras, (*above, key))

    def files(self):
        package = self.packages / "streamsketch"
        return {path.relative_to(package): path.read_bytes() for path in package.rglob("*") if path.is_file()}


@pytest.fixture
def repository(tmp_path):
    """A git repository of the project's files as they are now, committed or not."""
    folder = tmp_path / "repository"
    shutil.copytree(CHECKOUT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "state"))
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for arguments in ["init"], ["add", "."], ["commit", "--message", "Test"]:
        run(*git, *arguments, cwd=folder)
    return folder


@pytest.mark.timeout(600)
def test_installed_from_a_wheel_or_from_git_it_solves_runs_and_demonstrates(repository, tmp_path, monkeypatch):
    if not (targets := Machine.host().runnable_targets()):
        pytest.skip("needs a CPU that a wheel can be compiled for")
    build = sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist"
    run(*build, cwd=repository, HATCH_BUILD_HOOK_ENABLE_CUSTOM="1", WHEEL_CPU_TARGETS=targets[-1])
    [wheel] = (tmp_path / "dist").glob("*.whl")
    assert not wheel.name.endswith("-any.whl")
    from_wheel, from_git = Environment(tmp_path / "wheel"), Environment(tmp_path / "git")
    from_wheel.install(wheel)
    from_git.install(f"git+{repository.as_uri()}")
    shutil.rmtree(repository)

    # But for the machine code, the two are the same to the byte, so the wheel stands for both from here on.
    sources = {path: content for path, content in from_wheel.files().items() if not path.is_relative_to("jit/shipped")}
    assert sources == from_git.files()
    assert Path("py.typed") in from_wheel.files()
    for environment in from_wheel, from_git:
        assert metadata.version("streamsketch") in run(environment.program, "--version", cwd=tmp_path).stdout
    where = run(from_wheel.python, "-c", "import streamsketch; print(streamsketch.__file__)", cwd=tmp_path).stdout
    assert where.startswith(str(from_wheel.packages))

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "farm.lp").write_bytes(FARM_LP.encode())
    answer = run(from_wheel.program, "solve", "farm.lp", "-", stdin="3,2,1", cwd=tmp_path).stdout
    assert json.loads(answer)["objective"] == 23
    assert not (tmp_path / "cache").exists(), "it looked for machine code outside the wheel"

    with Tansu(tmp_path) as broker, Rig(broker, tmp_path) as rig:
        rig.create_topics()
        rig.send_costs(freight_costs(5))
        arguments = ["run", "--config", rig.write_config()]
        with WorkerProcess(arguments, tmp_path / "log", program=[str(from_wheel.program)]) as worker:
            worker.wait_ready()
            rig.check_replies()
            worker.stop()

    from_wheel.add_extra("demo")
    demo = run(from_wheel.program, "demo", "--seconds", "1", "--rate", "50", cwd=tmp_path)
    assert "read back 50 answers" in demo.stdout + demo.stderr


def test_a_wheel_with_no_target_to_compile_for_is_a_plain_one_and_the_build_says_so(repository):
    variables = clean_environment(HATCH_BUILD_HOOK_ENABLE_CUSTOM="1", WHEEL_CPU_TARGETS="pentium")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    done = subprocess.run(build, cwd=repository, env=variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert b"Leaving out pentium" in done.stdout
    assert b"compiles on its first start" in done.stdout
    assert len(list(repository.glob("dist/*-py3-none-any.whl"))) == 1


def test_help_and_version_import_nothing_heavy(tmp_path):
    calls = ["--help", "--version", *(f"{name} --help" for name in COMMANDS)]
    done = run(sys.executable, "-c", LIST_IMPORTS, *calls, cwd=tmp_path)
    assert done.stdout.count("Usage:") == len(COMMANDS) + 1
    assert not HEAVY & set(done.stderr.split())
