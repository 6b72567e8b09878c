"""The paper's calibrated prior: an ellipsoid that holds all but a share rho of the costs."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterator
from enum import StrEnum

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import SettingsError, SnapshotError
from streamsketch.learning.certificate.certificate import RECENT_SAMPLES
from streamsketch.learning.certificate.drift import PRIOR_SHARE
from streamsketch.learning.certificate.evidence import Evidence
from streamsketch.learning.prior.pilot import Pilot, fitting_limit, warn_of_small_pilot
from streamsketch.learning.prior.score import Score
from streamsketch.learning.together import set_together
from streamsketch.lp.tolerances import LEARNING_TOLERANCES
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag, read_part


class Phase(StrEnum):
    FITTING = "fitting"
    CALIBRATING = "calibrating"
    CALIBRATED = "calibrated"


class Prior:
    """A filter that keeps the most unusual costs out of the sketch. The setting ``rho`` turns it on.

    The first costs of a stream are the *pilot*. They are used to fit an ellipsoid that holds all but a share ``rho`` of
    the costs. A later cost outside it is an *outlier*. Outliers and the costs of the pilot are answered as usual, but
    they do not grow the sketch and the certificate does not count them.

    >>> solver = Solver(farm, rho=0.1)
    >>> answers = solver.solve_many(np.random.default_rng(0).normal([3, 5, 1], 0.5, (1000, 3)))
    >>> str(solver.prior.phase), solver.prior.outlier_ratio < 0.1
    ('calibrated', True)
    """

    def __init__(self, dimension: int, settings: Settings, *, most_fitting: int | None = None) -> None:
        if settings.rho is None:
            raise SettingsError("a calibrated prior needs rho")
        self.pilot = Pilot.design(settings.rho, settings, most_fitting or fitting_limit(dimension, settings))
        self.screened = 0
        """Costs seen since the pilot."""
        self.outliers = 0
        """The number of costs since the pilot that were outside the ellipsoid."""
        self.contradicted = False
        """The stream has had more outliers than rho allows."""
        self._dimension = dimension
        self._settings = settings
        self._piloted = 0
        self._fitting_costs: list[FloatArray] = []
        self._score: Score | None = None
        self._top_scores: list[float] = []  # a heap, so the radius comes first
        self._latest_outliers: deque[int] = deque(maxlen=RECENT_SAMPLES)
        self._evidence = Evidence()
        # A false alarm comes from a pilot whose radius is too small by chance, or from a chance run of outliers.
        # Each gets half of the prior's share of delta.
        self._false_alarm = PRIOR_SHARE * settings.delta / 2
        self._outlier_limit = max(settings.rho, self.pilot.outlier_limit(self._false_alarm))
        if not self.pilot.top:
            warn_of_small_pilot(settings.rho, settings, dimension)

    @property
    def phase(self) -> Phase:
        """The stage of the pilot: ``fitting`` the ellipsoid, ``calibrating`` its size, or ``calibrated``."""
        if self._piloted < self.pilot.fitting:
            return Phase.FITTING
        return Phase.CALIBRATING if self._piloted < self.pilot.size else Phase.CALIBRATED

    @property
    def outlier_ratio(self) -> float:
        """The share of outliers among the last 1,000 costs since the pilot."""
        screened = self.screened  # another thread may screen more meanwhile
        window = min(screened, RECENT_SAMPLES)
        return sum(screened - window < number <= screened for number in self._latest_outliers) / max(window, 1)

    @property
    def memory_bytes(self) -> int:
        score_bytes = self._score.memory_bytes if self._score else 0
        return score_bytes + 8 * (self._dimension * len(self._fitting_costs) + len(self._top_scores))

    def contains(self, costs: FloatArray) -> BoolArray:
        """Which rows are inside the prior; none are before it is calibrated."""
        if self.phase is not Phase.CALIBRATED or self._score is None:
            return np.zeros(len(costs), dtype=bool)
        if not self.pilot.top:
            return np.ones(len(costs), dtype=bool)
        return self._score(costs) <= LEARNING_TOLERANCES.radius_slack * self._top_scores[0]

    def plan(self, costs: FloatArray) -> BoolArray:
        """`contains` for as many of the first costs as can be judged now, which is at least one.

        The result ends where the phase does, or with the cost that contradicts rho. The prior stays as it is.
        """
        if self.phase is not Phase.CALIBRATED:
            end = self.pilot.fitting if self.phase is Phase.FITTING else self.pilot.size
            return self.contains(costs[: end - self._piloted])
        inside = self.contains(costs)
        for number, evidence in self._weigh_outliers(inside):
            if self._is_conclusive(evidence):
                return inside[: number - self.screened]
        return inside

    def record(self, costs: FloatArray, inside: BoolArray) -> None:
        """Take in the costs that have been answered. `inside` is the result of `plan`, or its first entries."""
        if self.phase is Phase.FITTING:
            self._record_fitting(costs[: len(inside)])
        elif self.phase is Phase.CALIBRATING:
            self._record_calibrating(costs[: len(inside)])
        else:
            self._record_screened(inside)

    def _record_fitting(self, costs: FloatArray) -> None:
        fitting_costs = [*self._fitting_costs, *costs.copy()]
        piloted = len(fitting_costs)
        if piloted < self.pilot.fitting:
            set_together(self, _piloted=piloted, _fitting_costs=fitting_costs)
        else:
            set_together(self, _piloted=piloted, _fitting_costs=[], _score=Score.fit(np.array(fitting_costs)))

    def _record_calibrating(self, costs: FloatArray) -> None:
        assert self._score is not None
        top_scores = self._top_scores.copy()
        for cost in costs:
            push = heapq.heappush if len(top_scores) < self.pilot.top else heapq.heappushpop
            push(top_scores, float(self._score(cost[None])[0]))
        set_together(self, _piloted=self._piloted + len(costs), _top_scores=top_scores)

    def _record_screened(self, inside: BoolArray) -> None:
        screened = self.screened + len(inside)
        weighed = dict(self._weigh_outliers(inside))
        if not weighed:
            self.screened = screened
            return
        latest_outliers = self._latest_outliers.copy()
        latest_outliers.extend(weighed)
        set_together(
            self,
            screened=screened,
            outliers=self.outliers + len(weighed),
            contradicted=self.contradicted or any(map(self._is_conclusive, weighed.values())),
            _latest_outliers=latest_outliers,
            _evidence=weighed[latest_outliers[-1]],
        )

    def _weigh_outliers(self, inside: BoolArray) -> Iterator[tuple[int, Evidence]]:
        """For each outlier among the next costs, its number among the screened costs and the evidence after it."""
        evidence = self._evidence
        previous = self._latest_outliers[-1] if self._latest_outliers else 0
        for count, row in enumerate(np.flatnonzero(~inside).tolist(), self.outliers + 1):
            number = self.screened + row + 1
            evidence = evidence.after_event(count, number - previous - 1, self._outlier_limit)
            previous = number
            yield number, evidence

    def _is_conclusive(self, evidence: Evidence) -> bool:
        return self._settings.drift_detection and evidence.total * self._false_alarm >= 1

    def snapshot(self) -> Snapshot:
        return {
            "dimension": self._dimension,
            "asked_for": _asked_for(self._settings),
            "fitting": self.pilot.fitting,
            "piloted": self._piloted,
            "fitting_costs": np.array(self._fitting_costs, dtype=np.float64).reshape(-1, self._dimension),
            "score": self._score.snapshot() if self._score else None,
            "top_scores": np.sort(np.array(self._top_scores, dtype=np.float64)),
            "screened": self.screened,
            "outliers": self.outliers,
            "latest_outliers": np.array(self._latest_outliers, dtype=np.int64),
            "evidence": self._evidence.snapshot(),
            "contradicted": self.contradicted,
        }

    @staticmethod
    def is_resumable(snapshot: Snapshot, settings: Settings) -> bool:
        """Whether the saved prior was calibrated for these settings."""
        return read_part(snapshot, "asked_for") == _asked_for(settings)

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> Prior:
        """The saved prior, or a new pilot if it is not resumable."""
        dimension = read_count(snapshot, "dimension")
        fitting_costs = read_array(snapshot, "fitting_costs", np.float64, None, dimension)
        if not dimension:
            raise SnapshotError("the saved prior has no columns")
        if not cls.is_resumable(snapshot, settings):
            return cls(dimension, settings)
        prior = cls(dimension, settings, most_fitting=read_count(snapshot, "fitting"))
        prior._piloted = read_count(snapshot, "piloted")
        prior._fitting_costs = list(fitting_costs)
        if prior.phase is not Phase.FITTING:
            prior._score = Score.from_snapshot(read_part(snapshot, "score"), dimension)
        prior._top_scores = sorted(read_array(snapshot, "top_scores", np.float64, None).tolist())
        prior.screened = read_count(snapshot, "screened")
        prior.outliers = read_count(snapshot, "outliers")
        prior._latest_outliers.extend(read_array(snapshot, "latest_outliers", np.int64, None).tolist())
        prior._evidence = Evidence.from_snapshot(read_part(snapshot, "evidence"))
        prior.contradicted = read_flag(snapshot, "contradicted")
        if not prior._is_consistent():
            raise SnapshotError("the counts of the saved prior contradict each other")
        return prior

    def _is_consistent(self) -> bool:
        calibrated_on = max(0, self._piloted - self.pilot.fitting)
        fitting_costs = self._piloted if self.phase is Phase.FITTING else 0
        pilot_fits = (
            self._piloted <= self.pilot.size
            and len(self._fitting_costs) == fitting_costs
            and len(self._top_scores) == min(calibrated_on, self.pilot.top)
        )
        screened_too_early = self.screened > 0 and self.phase is not Phase.CALIBRATED
        has_latest_outliers = len(self._latest_outliers) == min(self.outliers, RECENT_SAMPLES)
        outliers_are_in_order = bool(np.all(np.diff([0, *self._latest_outliers, self.screened + 1]) > 0))
        return pilot_fits and not screened_too_early and has_latest_outliers and outliers_are_in_order


def _asked_for(settings: Settings) -> Snapshot:
    return {"rho": settings.rho, "prior_delta": settings.prior_delta, "pilot_size": settings.pilot_size}
