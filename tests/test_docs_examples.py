"""Follows the links of the README and of docs/, and runs their examples, each page in order in a scratch folder.

A `python` block runs, unless it needs a broker, and a `pycon` block is a doctest. In a `console` block the lines that
begin with "$ " run, and the others must be lines of the output, in order; "..." stands for anything. The line before a
block may be `<!-- file: NAME -->`, to write the block to that file, `<!-- keeps running -->`, for a server that is
stopped at the page's end, or `<!-- not run: REASON -->`. The broker's and the metrics' ports become free ones.
The folder starts with the manual's example model, both as `farm.lp` and, as in a clone, as `docs/farm.lp`.
"""

import doctest
import os
import re
import shutil
import subprocess
import sysconfig
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click
import pytest

from streamsketch.cli.main import COMMANDS, main
from streamsketch.cli.showcase.processes import child, free_port
from tests.waiting import wait_for
from tests.worker.process import clean_environment

CHECKOUT = Path(__file__).resolve().parents[1]
FARM_LP = CHECKOUT / "docs/farm.lp"
BLOCK = re.compile(
    r"(?:^<!-- (?:file: (?P<file>\S+)|(?P<skip>not run)|(?P<server>keeps running)).*-->\n+)?"
    r"^```(?P<language>\w*)\n(?P<code>(?s:.*?))^```$",
    re.MULTILINE,
)
NEEDS_BROKER = re.compile(r"^(from|import) (confluent_)?kafka", re.MULTILINE)
PORT = re.compile(r"(?:(?<=127\.0\.0\.1:)|(?<=port: ))(9092|9108)\b")
ENVIRONMENT = clean_environment(PATH=sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"])


def examples(page):
    blocks = BLOCK.finditer(page.read_text("utf-8"))
    wanted = (block for block in blocks if block["file"] or block["language"] in ("python", "pycon", "console"))
    return [block for block in wanted if not block["skip"] and not NEEDS_BROKER.search(block["code"])]


def steps(session):
    """Each command, followed by the lines that it must print."""
    return [step.splitlines() for step in re.split(r"^\$ ", session.replace("\\\n", ""), flags=re.MULTILINE)[1:]]


def first_missing(expected, printed):
    output = iter(printed.splitlines())
    for line in filter(None, map(str.strip, expected)):
        pattern = ".*".join(map(re.escape, line.split("...")))
        if line != "..." and not any(re.fullmatch(pattern, actual.strip()) for actual in output):
            return line
    return None


def run_session(session):
    for command, *expected in steps(session):
        shell = ["bash", "-e", "-o", "pipefail", "-c", f"exec 2>&1; {command}"]
        done = subprocess.run(shell, env=ENVIRONMENT, input="", stdout=subprocess.PIPE, encoding="utf-8")
        assert done.returncode == 0, f"$ {command}\n{done.stdout}"
        missing = first_missing(expected, done.stdout)
        assert not missing, f"$ {command}\ndid not print\n{missing}\nbut\n{done.stdout}"


@contextmanager
def server(session, log):
    [(command, *expected)] = steps(session)
    with child(["bash", "-c", f"exec {command}"], log, ENVIRONMENT) as process:
        wait_for(lambda: process.poll() is not None or not first_missing(expected, log.read_text()), log.read_text)
        assert process.poll() is None, log.read_text()
        yield


def run_doctest(code, namespace):
    test = doctest.DocTestParser().get_doctest(code, namespace, "an example", None, 0)
    assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
    namespace |= test.globs


PAGES = [CHECKOUT / "README.md", *(page for page in sorted(CHECKOUT.glob("docs/*.md")) if examples(page))]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pulp")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    assert examples(page), "the page has no example that can be run"
    monkeypatch.chdir(tmp_path)
    Path("docs").mkdir()
    for folder in ".", "docs":
        shutil.copy(FARM_LP, folder)
    monkeypatch.setenv("MPLBACKEND", "agg")
    ports = {"9092": str(free_port()), "9108": str(free_port())}
    namespace = {}
    with ExitStack() as servers:
        for block in examples(page):
            code = PORT.sub(lambda port: ports[port[0]], block["code"])
            if block["file"]:
                Path(block["file"]).write_text(code, "utf-8")
            elif block["server"]:
                servers.enter_context(server(code, tmp_path / f"server-{block.start()}.log"))
            elif block["language"] == "python":
                exec(compile(code, f"an example in {page.name}", "exec"), namespace)
            elif block["language"] == "pycon":
                run_doctest(code, namespace)
            else:
                run_session(code)


def test_every_listing_of_the_farm_is_the_one_in_its_file():
    listings = {page.name: block["code"] for page in PAGES for block in examples(page) if block["file"] == "farm.lp"}
    assert "models.md" in listings
    assert [name for name, listing in listings.items() if listing != FARM_LP.read_text("utf-8")] == []


@pytest.mark.parametrize("session", ["$ false\n", "$ echo one\ntwo\n", "$ seq 2\n2\n1\n"])
def test_a_wrong_example_fails(session):
    with pytest.raises(AssertionError):
        run_session(session)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_documented(name):
    page = (CHECKOUT / "docs/commands.md").read_text("utf-8")
    assert f"streamsketch {name}" in page
    command = main.get_command(click.Context(main), name)
    options = [max(option.opts, key=len) for option in command.params if isinstance(option, click.Option)]
    manual = "".join(path.read_text("utf-8") for path in CHECKOUT.glob("docs/*.md"))
    assert [option for option in options if option not in manual] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def test_links_lead_to_pages_and_headings_that_exist():
    pages = [*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/**/*.md")]
    assert [(page.name, link) for page in pages for link in broken_links(page)] == []


def test_a_wrong_link_is_found(tmp_path):
    (tmp_path / "a.md").write_text("# One, `two`\n[](#one-two) [](a.md#one-two) [](a.md#three) [](b.md)")
    assert list(broken_links(tmp_path / "a.md")) == ["a.md#three", "b.md"]
