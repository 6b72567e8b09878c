import pytest

from streamsketch.model.model import Model
from streamsketch.worker.poll_budget import PollBudget, batch_size
from tests.worker.farm import FARM, make_config


@pytest.mark.parametrize("time_limit", [None, 60, 1])
@pytest.mark.parametrize("interval", [3, 300])
def test_a_turn_fits_in_the_poll_interval(time_limit, interval):
    consumer = {"max_poll_interval_ms": 1000 * interval}
    budget = PollBudget.of(make_config(solver={"time_limit": time_limit}, kafka={"consumer": consumer}))
    assert 2 * budget.batch_seconds + budget.time_limit <= 0.75 * interval
    assert budget.time_limit == time_limit or budget.time_limit == interval / 2


def test_a_large_model_gets_short_batches():
    assert batch_size(make_config(), FARM) == 500
    assert batch_size(make_config(), Model.from_arrays([1.0] * 100_000)) == 20
