"""A clock that counts its readings, so that no result depends on the load of the machine."""

import time


class CountingClock:
    """Each reading takes a microsecond. So no time limit is reached, and no route seems slow, unless a test skips."""

    def __init__(self, monkeypatch):
        self.now = 1000.0
        self.readings = 0
        monkeypatch.setattr(time, "perf_counter", self.read)
        monkeypatch.setattr(time, "thread_time", self.read)

    def read(self):
        self.readings += 1
        self.now += 1e-6
        return self.now

    def skip(self, seconds):
        self.now += seconds
