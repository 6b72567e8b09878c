import time


def wait_for(condition, what, seconds=90, interval=0.05):
    """The first true value of `condition()`. `what` is for the failure, and may be a function."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what() if callable(what) else what}"
        time.sleep(interval)
    return value
