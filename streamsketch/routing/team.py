"""Decides when a batch is worth several threads, and runs the helpers on them.

Every decision rests on counts, never on the clock or on which thread is first, so a run repeats.
"""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import pairwise

from streamsketch.jit.lanes import LANES
from streamsketch.lp.batch import Batch
from streamsketch.lp.face import Probe
from streamsketch.model.answer import Route
from streamsketch.reduced import prices
from streamsketch.routing.helper import Ahead, Chunk, Helper
from streamsketch.routing.router import Router

WINDOW = 128
"""The stream is judged on at least this many requests at a time."""
_REQUESTS_A_SUSPECT = 32
"""With more suspect faces than one in this many, the one learner is the bottleneck, and helpers only hold it up."""
_LONGEST_CHUNK = 1024
"""A helper's probe goes stale as the sketch grows, so a long batch is dealt out in several turns."""
_LEAST_CHUNK_WORK = 250_000
"""With less than this for each thread, handing the chunks over takes most of what they save."""
_HEAD_START = 0.1
"""The solver's own chunk is longer by this share, since a helper starts later and with a colder cache."""
_PAYBACK = 3
"""Starting a helper takes as long as a refresh. The stream must first have been worth this many."""
_REQUESTS_A_REVISIT = 4
"""If more costs than one in this many come back, one memory of vertices is worth more than several threads."""


class Team:
    def __init__(self, router: Router, threads: int) -> None:
        self.router = router
        self._threads = threads
        self._helpers = [Helper(router) for _ in range(threads - 1)]
        self._pool: ThreadPoolExecutor | None = None
        self._process = os.getpid()
        self.is_busy = False
        self._is_quiet = False
        """In the last window, few faces were suspect and few costs had come before."""
        self._hits = 0
        self._work_a_request = 0.0
        self._work_so_far = 0.0
        self._simplex_work = 0
        self._clock = 0
        self._requests = 0
        self._suspects = 0

    @property
    def memory_bytes(self) -> int:
        return sum(helper.memory_bytes for helper in self._helpers)

    def chunks_of(self, start: int, stop: int) -> list[Chunk]:
        """Contiguous chunks from `start` on, one for each thread that pays. A single one is for the solver alone."""
        count = min(stop - start, self._threads * _LONGEST_CHUNK)
        blocks = math.ceil(count / LANES)
        threads = min(self._threads, blocks, int(count * self._work_a_request / _LEAST_CHUNK_WORK))
        if threads < 2 or not self._can_help(count):
            end = stop if stop - start < 2 * WINDOW else start + WINDOW
            return [Chunk(start, end)]
        helper_blocks = int(blocks / (threads + _HEAD_START)) or 1
        own_end = start + LANES * (blocks - helper_blocks * (threads - 1))
        ends = [start, *(min(own_end + LANES * helper_blocks * number, start + count) for number in range(threads))]
        return [Chunk(*pair) for pair in pairwise(ends)]

    def _can_help(self, count: int) -> bool:
        router = self.router
        if self.is_busy or not self._is_quiet:  # a listener may call the solver while the helpers work
            return False
        if router.reduced is None or router.chooser.route is Route.FULL or router.budget.left <= 0:
            return False
        work = self._work_so_far + count * self._work_a_request
        is_worth_a_start = work >= _PAYBACK * router.reduced.lp.working_set.refresh_price
        return is_worth_a_start or not self._helpers[0].needs_start

    def take_in(self, requests: int, suspects: int) -> None:
        """These requests have been answered, by any thread, and so many of them needed the learner."""
        self._requests += requests
        self._suspects += suspects
        if self._requests < WINDOW or self.router.reduced is None:
            return
        lp = self.router.reduced.lp
        own_requests = max(lp.clock - self._clock, 1)
        hits = int(lp.working_set.memory.state.hits)
        has_few_revisits = (hits - self._hits) * _REQUESTS_A_REVISIT <= own_requests
        has_few_suspects = self._suspects * _REQUESTS_A_SUSPECT <= self._requests
        simplex_work = (lp.work - self._simplex_work) / own_requests
        self._work_a_request = simplex_work + prices.proof(lp.form)
        self._work_so_far += self._requests * self._work_a_request
        self._is_quiet = has_few_revisits and has_few_suspects
        self._hits = hits
        self._simplex_work = lp.work
        self._clock = lp.clock
        self._requests = 0
        self._suspects = 0

    def start_over(self) -> None:
        """The helpers' working sets are out of date. They will start again from the solver's."""
        for helper in self._helpers:
            helper.forget()
        self._work_so_far = 0.0

    @contextmanager
    def working_on(
        self, batch: Batch, chunks: list[Chunk], probe: Probe, until: float
    ) -> Iterator[list[Future[Ahead]]]:
        """Has a helper answer each chunk. On an exception they end soon, and in any case none is left running."""
        helpers = self._helpers[: len(chunks)]
        for helper in helpers:
            if helper.needs_start:
                helper.starting_point = self.router.starting_point()
        budget = self.router.budget.left / (len(chunks) + 1)
        is_called_off = threading.Event()

        def should_end() -> bool:
            return is_called_off.is_set() or time.perf_counter() > until

        futures = []
        try:
            self.is_busy = True
            for helper, chunk in zip(helpers, chunks, strict=True):
                # A helper gives up once it has left twice as many requests as a quiet stream would.
                most_left = 2 * (chunk.stop - chunk.start) // _REQUESTS_A_SUSPECT + 1
                arguments = batch.with_own_notes(), chunk, probe, budget, most_left, should_end
                futures.append(self._threads_of_this_process().submit(helper.answer, *arguments))
            yield futures
        except BaseException:
            is_called_off.set()
            raise
        finally:
            wait(futures)
            self.is_busy = False

    def _threads_of_this_process(self) -> ThreadPoolExecutor:
        """A forked child has none of its parent's threads. They end when the solver is dropped."""
        if self._pool is None or self._process != os.getpid():
            self._process = os.getpid()
            self._pool = ThreadPoolExecutor(self._threads - 1, thread_name_prefix="streamsketch")
        return self._pool
