"""Decides when a sketch that is built from recent costs alone should replace the one in force.

A *trial* grows a second sketch beside the one in force. A sketch *misses* a sample whose optimal face lies outside its
slice. The trial's sketch takes over in two cases. Either the old one is full and misses clearly more often. Or the new
one has settled at half the rank or less, and misses earlier costs far too often for independent draws. These decisions
depend on the stream alone, except that a trial ends when the search budget runs low.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import asdict, dataclass, field

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.forgetting.reservoir import Reservoir
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag, read_part

# These four are numbers of samples. A trial's window, and the rest after a failed trial, double up to their limits.
FIRST_WINDOW = 128
LONGEST_WINDOW = 4096
FIRST_REST = 512
LONGEST_REST = 65_536
FIRST_SPACING = 8
WIDEST_SPACING = 128
"""Trials are spaced by this many samples for each direction that the last one learned, to keep their cost small.
The spacing doubles with each trial that fails."""
REGROWN_SHARE = 0.9
RELEARNING_SPACING = 32
"""A generation whose sketch has regrown to this share of the rank that it replaced has gained nothing. Unless the
stream drifts, the next trial then waits for this many samples for each direction that had to be learned again."""
WANDERING_SPACING = 64
"""On a time series, recent costs always differ from earlier ones, and a new sketch soon grows back. So a trial waits
until the generation has had this many samples for each direction, which keeps trials a small part of the time."""
NEW_COSTS_PER_REVIEW = 16
"""Between trials, the reservoir takes in at least this many costs before it is looked at again."""
LEAST_RANK_SAVED = 4
"""A new generation that saves fewer directions is not worth the loss of the certificate."""
SETTLED_HARD_RATIO = 0.1
"""A trial's sketch has settled once it misses no more than this share of the samples."""
KEEPS_MISSING_RATIO = 0.05
"""A full sketch gets a rival once it misses more than this share of the recent samples."""
CLEAR_LEAD_SHARE = 0.25
CLEAR_LEAD_DEVIATIONS = 3
"""To beat a full sketch, a trial has to avoid that share of its misses, and lead by this many standard deviations."""
CHANCE = 1e-9
"""The most that one trial's evidence of a changed stream may owe to chance."""


@dataclass
class Trial:
    """A second sketch, which grows from the samples since `began`."""

    sketch: Sketch
    began: int
    """The generation's sample count when the trial began."""
    window: int = FIRST_WINDOW
    """The trial is judged after this many samples, on the misses in the second half of them."""
    misses: int = 0
    old_misses: int = 0
    """Those of the sketch in force, on the same samples."""
    points: int = 0
    """The number of points of the trial's sketch when `keep_if_new` last saw it grow."""
    hard_costs: list[FloatArray] = field(default_factory=list)
    """For peers: the first of the costs that built the sketch, as many as its budget has room for."""

    def limit(self, rival: Sketch) -> None:
        """Learn no more than could win against the sketch in force."""
        self.sketch.max_rank = rival.max_rank if rival.capped else rival.rank // 2 + 1

    def keep_if_new(self, cost: FloatArray) -> None:
        """Add the cost to `hard_costs` if it has just grown the trial's sketch."""
        if self.sketch.points > self.points:
            self.points = self.sketch.points
            self.hard_costs.append(cost.copy())
            spare_bytes = self.sketch.budget_bytes - self.sketch.memory_bytes
            del self.hard_costs[int(spare_bytes // cost.nbytes) :]


@dataclass
class Schedule:
    """When the next trial may begin, in samples of the generation."""

    next_review: int = FIRST_REST
    paid_at: int = 0
    """Not before this, even after drift: the last trial's appends have to be spread over enough samples."""
    spacing: int = FIRST_SPACING
    rest: int = FIRST_REST
    """The pause after a failed trial on a stream that has not drifted; it doubles each time."""


_TRIAL_COUNTS = ("began", "window", "misses", "old_misses", "points")


class Forgetting:
    """Begins, judges and ends the trials of one generation."""

    def __init__(self, replaced_rank: int = 0) -> None:
        self._replaced_rank = replaced_rank
        """The rank of the sketch that this generation took over from."""
        self.reservoir = Reservoir()
        self.trial: Trial | None = None
        self._when = Schedule()
        self._drifted = False

    @property
    def horizon(self) -> int:
        """Samples until `review` has to be called."""
        due = self._when.next_review if self.trial is None else self.trial.began + self.trial.window
        return due - self.reservoir.samples

    @property
    def memory_bytes(self) -> int:
        trial = self.trial
        costs = self.reservoir.costs + (trial.hard_costs if trial else [])
        cost_bytes = len(costs) * costs[0].nbytes if costs else 0
        return cost_bytes + (trial.sketch.memory_bytes if trial else 0)

    def notice_drift(self) -> None:
        """A trial should begin as soon as the last one is paid for."""
        self._drifted = True
        self._when.rest = FIRST_REST
        if self.trial is not None and self._paid_for(self.trial) <= self.reservoir.samples:
            self.trial = None
        self._when.next_review = max(self._when.paid_at, self.reservoir.samples)

    def record(self, trial: Trial, cost: FloatArray, fit: Fit, sketch: Sketch, old_fit: Fit) -> None:
        """Take in how the latest sample fitted the trial's sketch and the one in force."""
        is_in_second_half = self.reservoir.samples - trial.began > trial.window // 2
        if is_in_second_half:
            trial.misses += fit is not Fit.INSIDE
            trial.old_misses += old_fit is not Fit.INSIDE
        trial.keep_if_new(cost)
        is_too_large_to_win = not sketch.capped and 2 * trial.sketch.rank > sketch.rank
        if Fit.CUT_SHORT in (fit, old_fit) or is_too_large_to_win:
            self.end_trial(trial)

    def review(
        self, sketch: Sketch, hard_ratio: float, is_outside: Callable[[Sketch, FloatArray], bool]
    ) -> Trial | None:
        """Begin, extend or end a trial. Returns it if its sketch should take over."""
        trial = self.trial
        if trial is None:
            self._when.next_review = self.reservoir.samples + max(
                FIRST_REST, NEW_COSTS_PER_REVIEW * self.reservoir.stride
            )
            if self._is_trial_called_for(sketch, hard_ratio):
                self._begin_trial(sketch)
        elif _beats_full_sketch(trial, sketch) or self._has_stream_narrowed(trial, sketch, is_outside):
            return trial
        elif trial.window < LONGEST_WINDOW and not trial.sketch.capped:
            trial.window = 2 * trial.window
            trial.misses = 0
            trial.old_misses = 0
        else:
            self.end_trial(trial)
        return None

    def _is_trial_called_for(self, sketch: Sketch, hard_ratio: float) -> bool:
        keeps_missing = sketch.capped and hard_ratio > KEEPS_MISSING_RATIO
        if keeps_missing:
            return True
        if self.reservoir.is_wandering and not sketch.capped:
            return self.reservoir.samples >= WANDERING_SPACING * sketch.rank
        if self._drifted:
            return True
        return not self._is_paying_for_relearning(sketch) and self.reservoir.has_moved_on()

    def _is_paying_for_relearning(self, sketch: Sketch) -> bool:
        """Whether the last replacement of the sketch gained nothing, and it is too soon to try another."""
        has_regrown = sketch.rank >= REGROWN_SHARE * self._replaced_rank
        return has_regrown and self.reservoir.samples < RELEARNING_SPACING * self._replaced_rank

    def _begin_trial(self, sketch: Sketch) -> None:
        self._drifted = False
        if sketch.capped or sketch.rank >= LEAST_RANK_SAVED:
            self.trial = Trial(Sketch(sketch.dimension, sketch.max_rank, sketch.budget_bytes), self.reservoir.samples)

    def _paid_for(self, trial: Trial) -> int:
        """The sample count by which the work of this trial has been spread over enough samples."""
        return trial.began + self._when.spacing * trial.sketch.rank

    def end_trial(self, trial: Trial) -> None:
        self.trial = None
        self._when.paid_at = self._paid_for(trial)
        rest = 1 if self._drifted else self._when.rest
        self._when.next_review = max(self._when.paid_at, self.reservoir.samples + rest)
        self._when.rest = min(2 * self._when.rest, LONGEST_REST)
        self._when.spacing = min(2 * self._when.spacing, WIDEST_SPACING)

    def _has_stream_narrowed(
        self, trial: Trial, sketch: Sketch, is_outside: Callable[[Sketch, FloatArray], bool]
    ) -> bool:
        """Whether a much smaller sketch now serves the stream, and would not have served it before the trial."""
        recent = trial.window // 2
        is_much_smaller = trial.sketch.rank <= min(sketch.rank // 2, sketch.rank - LEAST_RANK_SAVED)
        has_settled = trial.misses <= SETTLED_HARD_RATIO * recent
        if not (is_much_smaller and has_settled):
            return False
        earlier = self.reservoir.older_than(trial.began)

        def is_beyond_chance(earlier_misses: int) -> bool:
            return _fisher_tail(earlier_misses, len(earlier), trial.misses, recent) < CHANCE

        misses_needed = bisect_left(range(len(earlier) + 1), True, key=is_beyond_chance)
        while 0 < misses_needed <= len(earlier):  # each answer takes a solve, so stop once the rest cannot matter
            if is_outside(trial.sketch, earlier.pop(0)):
                misses_needed -= 1
        return misses_needed == 0

    def snapshot(self, request_length: int) -> Snapshot:
        snapshot = {
            "reservoir": self.reservoir.snapshot(request_length),
            "drifted": self._drifted,
            "replaced_rank": self._replaced_rank,
            **asdict(self._when),
        }
        if (trial := self.trial) is not None:
            costs = np.array(trial.hard_costs, dtype=np.float64).reshape(-1, request_length)
            counts = {name: getattr(trial, name) for name in _TRIAL_COUNTS}
            snapshot["trial"] = {"sketch": trial.sketch.snapshot(), "hard_costs": costs, **counts}
        return snapshot

    def restore(self, snapshot: Snapshot, sketch: Sketch, request_length: int) -> None:
        self.reservoir = Reservoir.from_snapshot(read_part(snapshot, "reservoir"), request_length)
        self._when = Schedule(**{name: read_count(snapshot, name) for name in asdict(self._when)})
        self._drifted = read_flag(snapshot, "drifted")
        self._replaced_rank = read_count(snapshot, "replaced_rank") if "replaced_rank" in snapshot else 0
        if "trial" in snapshot:
            saved = read_part(snapshot, "trial")
            on_trial = Sketch.from_snapshot(read_part(saved, "sketch"), sketch.max_rank, sketch.budget_bytes)
            if on_trial.dimension != sketch.dimension:
                raise SnapshotError("the saved trial and the saved sketch differ in their number of columns")
            costs = list(read_array(saved, "hard_costs", np.float64, None, request_length))
            self.trial = Trial(on_trial, hard_costs=costs, **{name: read_count(saved, name) for name in _TRIAL_COUNTS})


def _beats_full_sketch(trial: Trial, sketch: Sketch) -> bool:
    """Whether the sketch in force can grow no further, and misses clearly more samples than the trial's."""
    if not sketch.capped:
        return False
    lead = trial.old_misses - trial.misses
    deviation = math.sqrt(trial.old_misses + trial.misses)  # of the difference of two Poisson counts
    return lead > max(CLEAR_LEAD_SHARE * trial.old_misses, CLEAR_LEAD_DEVIATIONS * deviation)


def _fisher_tail(early_hits: int, early: int, late_hits: int, late: int) -> float:
    """Fisher's exact test: the chance of this many early hits or more, if all costs were equally likely to be hits."""
    hits = early_hits + late_hits
    ways = sum(math.comb(early, k) * math.comb(late, hits - k) for k in range(early_hits, min(early, hits) + 1))
    return ways / math.comb(early + late, hits)
