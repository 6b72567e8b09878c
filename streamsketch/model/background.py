"""What answers keep beside their fields, so that reduced costs and rays take no work until they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import StreamsketchError

Ray = Callable[[], FloatArray]
"""A function that works out a ray in the model's units."""


@dataclass(slots=True, eq=False)
class Background:
    """What is kept of one call of a solver, with a row for each request. All answers to that call share it."""

    requests: FloatArray | None = None
    """What was solved, one request a row. None if the requests were not kept."""
    rays: Mapping[int, Ray] | None = None
    """The ray of each infeasible or unbounded request, by its row."""
    are_intact: Callable[[IntArray], bool] | None = None
    """Tells whether some rows of `requests` still hold what was solved. None if the caller cannot change the array."""
    all_duals: FloatArray | None = None
    """The duals of all rows of the model. None unless the answers themselves hold only some of them."""

    def requests_at(self, rows: IntArray) -> FloatArray:
        if self.requests is None:
            raise StreamsketchError("the answer was made or pickled without its request, so it has no reduced costs")
        if self.are_intact is not None and not self.are_intact(rows):
            raise StreamsketchError(
                "the array of requests has been changed since it was solved, and a large one is not copied; "
                "read reduced_costs before you change it, or give solve_many a copy"
            )
        return self.requests[rows]

    def ray_at(self, row: int) -> FloatArray:
        if not self.rays or row not in self.rays:
            raise StreamsketchError("the answer came without its ray; a worker gives that only in a JSON answer")
        return self.rays[row]()

    def detached(self, rows: IntArray) -> Background:
        """The background of these rows alone, in arrays of its own, so that it can be pickled."""
        are_intact = self.are_intact is None or self.are_intact(rows)
        requests = self.requests[rows] if are_intact and self.requests is not None else None
        known = self.rays or {}
        rays = {place: partial(np.copy, known[row]()) for place, row in enumerate(rows.tolist()) if row in known}
        return Background(requests, rays, all_duals=None if self.all_duals is None else self.all_duals[rows])


NO_BACKGROUND = Background()
"""The background of an answer that was made by hand, or read from a message."""
