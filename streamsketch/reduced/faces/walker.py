"""Python's view of the optimal face, or the ray, at which the compiled simplex stands."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.face import NO_PROBE, Probe, copy_probe
from streamsketch.reduced.faces.examining import explore_face, find_edges, find_point, find_ray
from streamsketch.reduced.working_set import WorkingSet


class FaceWalker:
    def __init__(self, working_set: WorkingSet) -> None:
        self.probe = NO_PROBE
        """The one that the compiled code has a copy of."""
        self._working_set = working_set
        self._dimension = working_set.form.d
        self._anchor = NO_PROBE.anchor

    def use_probe(self, probe: Probe) -> None:
        if probe is self.probe:
            return
        stream = self._working_set.stream
        self.probe = probe
        self._working_set.tableau.state.probed = 0
        stream.state.probed_rank = probe.rank
        if probe is NO_PROBE:
            return
        is_of_another_sketch = probe.anchor is not self._anchor
        if is_of_another_sketch:
            stream.state.slice_number += 1
            self._anchor = probe.anchor
        copy_probe(probe, stream.probe)

    def walk(self, probe: Probe, sign: float, enough: float) -> tuple[int, int, FloatArray]:
        """Walk the face of the last answer. Returns the `StopReason`, the entering index, and where the walk ended."""
        self.use_probe(probe)
        point = np.empty((1, self._dimension))
        reason, entering = explore_face(self._working_set.box, sign, enough, point)
        return reason, entering, point[0]

    def edges(self, probe: Probe, most: int) -> FloatArray:
        """`Face.edges` for the last answer."""
        self.use_probe(probe)
        moves = np.empty((most, self._dimension))
        return moves[: find_edges(self._working_set.box, moves)]

    def ray(self, entering: int) -> FloatArray:
        """After RAY: the direction of the edge that has no end."""
        ray = np.empty(self._dimension)
        find_ray(self._working_set.box, entering, ray)
        return ray

    def point(self) -> FloatArray:
        point = np.empty((1, self._dimension))
        find_point(self._working_set.box, point)
        return point.ravel()
