"""The reduced LP as Python sees it: runs the compiled loop, and holds the parts that look after its state."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.boxes import Boxed
from streamsketch.jit.compiling import bound
from streamsketch.lp.batch import Batch, SingleBatch
from streamsketch.lp.face import Probe
from streamsketch.reduced.candidates import Candidates
from streamsketch.reduced.engine import answer_costs
from streamsketch.reduced.engine_state import Engine
from streamsketch.reduced.faces.walker import FaceWalker
from streamsketch.reduced.simplex.primal import PAUSE_WORK
from streamsketch.reduced.simplex.remedies import Remedies
from streamsketch.reduced.simplex.starting import is_time_series
from streamsketch.reduced.stops import Stop
from streamsketch.reduced.working_set import WorkingSet

_FAR_EXCHANGES = 64
"""A basis that differs from the reference in this many variables is far from it."""


class WorkingLP:
    """Runs the compiled loop on a working set, and reads its counts. The routes use the reduced LP through this."""

    def __init__(self, working_set: WorkingSet) -> None:
        self.form = working_set.form
        self.working_set = working_set
        self.candidates = Candidates(working_set)
        self.faces = FaceWalker(working_set)
        # The tableau is replaced as it grows, but these two stay.
        self._counts = working_set.tableau.state
        self._stream = working_set.stream
        self.remedies = Remedies(self._counts, self._stream.state)
        self._single: tuple[Boxed[Engine], SingleBatch, Callable[[], Stop]] | None = None

    def answer(self, batch: Batch, probe: Probe, start: int, stop: int, quota: int) -> Stop:
        """Runs `answer_costs`."""
        self.faces.use_probe(probe)
        return answer_costs(self.working_set.box, *batch.rows, batch.hard, start, stop, quota)

    def answer_single(self, batch: SingleBatch, probe: Probe) -> Stop:
        """`answer` for a batch whose arrays stay the same, so that the call can be prepared once."""
        if probe is not self.faces.probe:
            self.faces.use_probe(probe)
        box, single = self.working_set.box, self._single
        if single is None or single[0] is not box or single[1] is not batch:
            single = self._single = box, batch, bound(answer_costs, box, *batch.rows, batch.hard, 0, 1, 1)
        return single[2]()

    def abandon_cost(self) -> None:
        """The next cost is another, even if the simplex has left this one half done."""
        self._stream.state.resume = False

    @property
    def clock(self) -> int:
        """Goes up by one with each cost answered."""
        return int(self._counts.clock)

    @property
    def work(self) -> int:
        return int(self._counts.work)

    @property
    def pivots(self) -> int:
        return int(self._counts.pivots)

    @property
    def has_outgrown_reference(self) -> bool:
        """After a pause: whether the pivots still to come would be much cheaper from a new reference."""
        basic = self.working_set.tableau.basic
        is_far = basic.slots - basic.state.first >= _FAR_EXCHANGES
        return bool(is_far and self.working_set.refresh_price < PAUSE_WORK)

    @property
    def is_time_series(self) -> bool:
        """Judged by the requests since `restart_statistics`."""
        return is_time_series(self._stream.state)

    @property
    def mean_cost(self) -> FloatArray:
        """The mean of the requests since `restart_statistics`. For costs, it is so only up to a factor."""
        total = self._stream.cost_sum
        if self.working_set.requests.has_parameters:
            return total / max(int(self._stream.state.summed), 1)
        return total / (float(np.abs(total).max()) or 1.0)  # the sum itself may be too large for a cost

    def restart_statistics(self) -> None:
        state = self._stream.state
        state.warm_starts = 0
        state.reference_starts = 0
        state.warm_start_misses = 0
        state.summed = 0
        self._stream.cost_sum[:] = 0
