"""The thresholds with which the LP on the slice is written."""

from typing import NamedTuple


class ExportTolerances(NamedTuple):
    """For `streamsketch export`. Each constraint is scaled to unit length before it is judged.

    A constraint's variation is the length of its row in the slice's coordinates: how far a unit step in z can move it.
    """

    entry_rounding: float = 1e-14
    """An entry of a row in the slice's coordinates that is smaller than this is rounding, and becomes zero."""
    row_rounding: float = 1e-12
    """A row that varies by no more than this is constant on the slice. A row that is left out may be missed by this."""
    tight_slack: float = 1e-6
    """A row with less slack than this at the anchor is tight there, so that noise in it could cut the slice."""
    noise_over_equalities: float = 100.0
    """Equalities vary by rounding alone. A tight row that varies up to this many times as much is constant too."""
    least_noise: float = 1e-9
    """The least allowance for that noise. A row that is left out may also be missed by this share of its terms."""
    most_noise: float = 1e-6
    """The most that is allowed for that noise, however much the equalities vary."""
    dependent_distance: float = 1e-9
    """An equality within this distance of the span of the others follows from them, and is left out."""
    nearly_dependent_distance: float = 1e-6
    """An equality nearer than this to that span becomes a narrow range, as a presolve would magnify its rounding."""
    dropped_entry: float = 1e-9
    """HiGHS drops an entry of this size when it reads the file, so the limits are worked out without such entries."""
    room: float = 1e-12
    """Each inequality is looser than the optimum needs by this share of its terms, for the rounding of the solver."""
    column_rounding: float = 1e-6
    """A column of the optimum may be off the slice by this share of its size, beyond what the sketch allows."""


EXPORT_TOLERANCES = ExportTolerances()
