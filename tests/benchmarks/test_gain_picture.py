import pytest
from click.testing import CliRunner
from PIL import Image

from benchmarks.gain_picture import DOCS, describe, draw, main, read_groups


def speed_table(workload, in_batches, one_at_a_time):
    return f"""
| Workload | vs HiGHS | vs Clp | one at a time |
| --- | --- | --- | --- |
| {workload} | 99x | 98x | 97x |
| Geometric mean | **{in_batches}x** | **96x** | **{one_at_a_time}x** |
"""


@pytest.fixture
def docs(tmp_path):
    ordinary = "\n| Settings | Geometric mean | Lowest |\n| --- | --- | --- |\n| default | **2.5x** | 1.0x |"
    (tmp_path / "performance.md").write_text(speed_table("battery", 30, 4.5) + speed_table("packing", 10, 2) + ordinary)
    (tmp_path / "parameters.md").write_text(speed_table("transport-demand", 50, 6) + speed_table("home-battery", 70, 8))
    return tmp_path


def test_the_bars_are_the_means_of_the_tables(docs):
    [axes] = draw(read_groups(docs)).axes
    assert [bar.get_width() for bar in axes.patches] == [10, 2, 30, 4.5, 50, 6, 70, 8, 2.5]
    assert [label.get_text() for label in axes.texts][2:4] == ["30x", "4.5x"]


def test_the_file_holds_its_numbers(docs):
    assert CliRunner().invoke(main, [str(docs)]).exit_code == 0
    with Image.open(docs / "gain.png") as picture:
        assert picture.info["Description"].endswith("from a cold start: 2.5x")


@pytest.mark.parametrize("name", ["home-battery", "one at a time"])
def test_a_missing_row_or_column_is_named(docs, name):
    page = docs / "parameters.md"
    page.write_text(page.read_text().replace(name, "renamed"))
    result = CliRunner().invoke(main, [str(docs)])
    assert result.exit_code == 1
    assert repr(name) in result.stderr


def test_the_published_picture_shows_the_published_figures():
    with Image.open(DOCS / "gain.png") as picture:
        assert picture.info["Description"] == describe(read_groups(DOCS)), "run python -m benchmarks.gain_picture"
