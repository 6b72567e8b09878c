import pytest

from streamsketch.errors import BrokerError, Refused
from streamsketch.worker.backoff import FIRST_SECONDS, LONGEST_SECONDS, Backoff


def test_delays_grow_to_a_limit_and_an_absent_broker_is_never_fatal(clock):
    backoff = Backoff(startup_seconds=0, clock=clock)
    delays = [backoff.seconds_after(BrokerError("connect", "absent")) for _ in range(10)]
    assert delays[0] <= FIRST_SECONDS < delays[1] < delays[2] < delays[-1] <= LONGEST_SECONDS


def test_a_refusal_is_fatal_only_before_the_worker_has_been_ready():
    backoff, refusal = Backoff(startup_seconds=0), Refused("connect", "no")
    with pytest.raises(Refused):
        backoff.seconds_after(refusal)
    backoff.has_been_ready = True
    assert backoff.seconds_after(refusal) > 0
