import pytest

from streamsketch.files.costs.cost_file import BadRow, TableOptions, read_costs
from tests.files.samples import farm


@pytest.fixture
def read_rows(write):
    """Reads text or bytes as the farm's costs. Each row becomes its id and its values, or its message."""

    def read_rows(content, **options):
        rows = read_costs(write("costs", content), farm(), TableOptions(**options))
        return [
            str(row).partition(": ")[2] if isinstance(row, BadRow) else (row.id, row.costs.tolist()) for row in rows
        ]

    return read_rows
