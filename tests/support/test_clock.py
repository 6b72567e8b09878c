import threading

import pytest

from tests.support.clock import FakeClock


def test_an_event_ends_a_wait_at_the_moment_it_is_set():
    event = threading.Event()
    with FakeClock() as fake:
        fake.spawn("setter", lambda: (fake.sleep(3), event.set()))
        assert (fake.wait(event, 2), fake.monotonic()) == (False, 2)
        assert (fake.wait(event, 60), fake.monotonic()) == (True, 3)


def test_a_threads_error_is_raised_at_the_end_and_no_thread_is_left():
    before, fake = set(threading.enumerate()), FakeClock()
    fake.spawn("sleeper", lambda: fake.sleep(1e9))
    fake.spawn("failing", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError), fake:
        fake.sleep(1)
    assert set(threading.enumerate()) <= before
