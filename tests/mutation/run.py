"""`make mutation`: changes the code behind a promise in many small ways, and shows each change that no test notices."""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import click

from streamsketch import Solver
from tests.mutation.promises import PROMISES

CHECKOUT = Path(__file__).resolve().parents[2]
# A function under one of these decorators, up to the next statement that is indented no further than it is.
_DECORATED = re.compile(
    r"^( *)@(property|cached_property|contextmanager)\n(\1def (\w+).*\n(?:(?:\1[ )].*)?\n)*)", re.MULTILINE
)
_UNNOTICED = ("survived", "no tests")


def settings_for(promise):
    return {
        "source_paths": ["streamsketch"],
        "only_mutate": [f"streamsketch/{pattern}" for pattern in promise.sources],
        "also_copy": ["benchmarks", "config.yaml", "docs", "schemas"],
        "pytest_add_cli_args_test_selection": promise.tests,
        # The wording of messages is no promise, and a call without its arguments only ever crashes.
        "disable_mutation_types": ["string", "argument"],
        "do_not_mutate_patterns": [r"log\.\w+\("],
        "timeout_multiplier": 3,
    }


def without_decorators(source):
    """mutmut leaves decorated functions alone, such as the bounds. So each is wrapped after its definition instead."""
    return _DECORATED.sub(r"\3\1\4 = \2(\4)\n\n", source)


def prepare(folder, promise):
    shutil.rmtree(folder, ignore_errors=True)
    for name in "streamsketch", "tests", "benchmarks", "docs", "schemas":
        shutil.copytree(CHECKOUT / name, folder / name)
    shutil.copy(CHECKOUT / "config.yaml", folder)
    for pattern in promise.sources:
        for path in (folder / "streamsketch").glob(pattern.replace("*", "**/*.py")):
            path.write_text(without_decorators(path.read_text()))
    table = "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings_for(promise).items())
    (folder / "pyproject.toml").write_text(f"{(CHECKOUT / 'pyproject.toml').read_text()}\n[tool.mutmut]\n{table}")


def mutmut(folder, *arguments):
    done = subprocess.run([sys.executable, "-m", "mutmut", *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise click.ClickException(f"mutmut {arguments[0]} has failed:\n{done.stdout[-4000:]}{done.stderr[-4000:]}")
    return done.stdout


def changed_lines(folder, mutants):
    program = "import sys; from mutmut.__main__ import show; [show.callback(name) for name in sys.argv[1:]]"
    shown = subprocess.run([sys.executable, "-c", program, *mutants], cwd=folder, capture_output=True, text=True)
    return [line for line in shown.stdout.splitlines() if re.match(r"# |[-+] ", line)]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(PROMISES)))
@click.option("--only", multiple=True, metavar="PATTERN", help="Only mutants with such a name, as in '*_write*'.")
@click.option("--jobs", default=2, show_default=True)
def main(names, only, jobs):
    """For the promises that are named, or for all."""
    Solver.compile()  # the copies take the machine code along
    for name in names or PROMISES:
        folder = CHECKOUT / "build" / "mutation" / name
        prepare(folder, PROMISES[name])
        mutmut(folder, "run", "--max-children", str(jobs), *only)
        results = dict(line.strip().split(": ") for line in mutmut(folder, "results", "--all", "true").splitlines())
        unnoticed = [mutant for mutant, result in results.items() if result in _UNNOTICED]
        click.echo("\n".join(changed_lines(folder, unnoticed)))
        click.echo(f"{name}: {', '.join(f'{count} {result}' for result, count in Counter(results.values()).items())}")


if __name__ == "__main__":
    main()
