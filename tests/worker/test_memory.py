from streamsketch.worker import memory
from streamsketch.worker.memory import Tidier


def test_memory_is_given_back_only_after_growth_and_not_at_every_turn(monkeypatch):
    now, mebibytes, releases = 0.0, 300, []
    monkeypatch.setattr(Tidier, "_resident_bytes", lambda _: mebibytes << 20)
    monkeypatch.setattr(memory, "release_free_memory", lambda: releases.append(now))
    tidier = Tidier(lambda: now)
    for now, mebibytes in [(1, 350), (2, 370), (2.1, 450), (3, 450), (4, 490)]:  # noqa: B007
        tidier.tidy_if_due()
    assert releases == [2, 3]
