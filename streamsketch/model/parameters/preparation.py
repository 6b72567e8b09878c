"""Works out a model's `Formulas`: above all, what each entry is where all parameters are 0."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.model.numbers import (
    HEAVY_CANCELLATION,
    MOST_FORGIVEN_SHARE,
    MOST_PLAIN_TERMS,
    NUMBER_ROUNDING,
    ROUND_DIGITS,
)
from streamsketch.model.parameters.careful_sums import Terms, careful_sums
from streamsketch.model.parameters.formulas import Formulas, factors_of
from streamsketch.model.parameters.maps import TARGETS, Parameters, heights, joined, split
from streamsketch.model.parameters.rounding import file_rounding, has_at_most, rounding_share
from streamsketch.model.read_only import read_only


def formulas_of(parameters: Parameters, entries: Mapping[str, FloatArray]) -> Formulas:
    """The formulas for a model with these parameters, whose own values by target are `entries`."""
    all_factors = sp.vstack([parameters.maps[target].tocsr() for target in TARGETS], format="csr")
    moving, places = _outputs(np.diff(all_factors.indptr) > 0, entries)
    factors = all_factors[places]
    factors.sort_indices()
    factor_sizes = abs(factors)
    term_counts = np.diff(factors.indptr)
    defaults, origin = parameters.finite_defaults, parameters.origin
    own = joined(entries)[places]
    stated = _stated_constants(parameters, entries)[places]
    # A limit that an infinite default lifts gets the finite value that it has where that default is 0.
    is_lifted = np.isinf(own) & (term_counts > 0)
    if is_lifted.any():
        stated[is_lifted] = np.nan_to_num(stated[is_lifted])
        own[is_lifted] = (stated + factors @ defaults)[is_lifted]

    has_constant, start, start_rounding = _careful_starts(stated, factors, factor_sizes, defaults, own)

    # The plain sum starts from the entry's value at the origin.
    moves = factors @ (defaults - origin)
    base = own - moves
    # The plain sum has to give way to the careful one wherever that could be zero, or `base` could be off.
    rounding = start_rounding + 4 * NUMBER_ROUNDING * (factor_sizes @ np.abs(defaults))
    margin_from_own = factor_sizes @ np.abs(defaults - origin) + 2 * rounding / HEAVY_CANCELLATION
    base_error = np.abs(base - (start + factors @ origin))
    margin_from_constant = factor_sizes @ np.abs(origin) + base_error / NUMBER_ROUNDING
    margin = np.where(has_constant, margin_from_constant, margin_from_own)
    misses_own_entry = base + moves != own
    margin[misses_own_entry | (term_counts > MOST_PLAIN_TERMS)] = np.inf

    # Of two bounds that cross by rounding alone, the one that is less certain moves to the other.
    firmness = _firmness(factors, has_constant & (start == 0))
    bounds = firmness[1 : 1 + 2 * len(moving)]
    return Formulas(
        defaults=defaults,
        origin=origin,
        moving=moving,
        lower_gives_way=bounds[::2] < bounds[1::2],
        places=places,
        factors=factors,
        factor_sizes=factor_sizes,
        own=own,
        base=base,
        margin=margin,
        has_constant=has_constant,
        start=start,
        start_rounding=start_rounding,
    )


def _careful_starts(
    stated: FloatArray, factors: sp.csr_array, factor_sizes: sp.csr_array, defaults: FloatArray, own: FloatArray
) -> tuple[BoolArray, FloatArray, FloatArray]:
    """`Formulas.has_constant`, `start` and `start_rounding`.

    The careful sum starts from the entry's constant, if that is stated or is 0, and otherwise from its own value.
    """
    finite_own = np.where(np.isfinite(own), own, 0.0)  # the side of a moving variable that stays may be infinite
    implied = _implied_constants(factors, factor_sizes, defaults, finite_own)
    is_stated = _gives_own_entry(stated, factors, factor_sizes, defaults, own)
    has_terms = np.diff(factors.indptr) > 0
    is_multiple = (implied == 0) & has_terms
    has_constant = is_stated | is_multiple
    start = np.where(is_stated, stated, np.where(is_multiple, 0.0, finite_own))
    start_rounding = np.abs(start) * rounding_share(start)
    # A file's rounding of a huge entry says nothing of a small constant, so it counts only as far as the proof's own.
    may_be_cut = np.flatnonzero(~has_constant & (start_rounding > 0))
    most_forgiven = MOST_FORGIVEN_SHARE * np.abs(implied[may_be_cut])
    start_rounding[may_be_cut] += np.minimum(file_rounding(own[may_be_cut]), most_forgiven)
    return has_constant, start, start_rounding


def constants_not_implied(formulas: Formulas) -> BoolArray:
    """The outputs with a stated constant that the model's own entry has lost, beside a large default."""
    own = np.where(np.isfinite(formulas.own), formulas.own, 0.0)
    implied = _implied_constants(formulas.factors, formulas.factor_sizes, formulas.defaults, own)
    differs = np.abs(implied - formulas.start) > NUMBER_ROUNDING / HEAVY_CANCELLATION * np.abs(formulas.start)
    return np.asarray(formulas.has_constant & differs)


def _outputs(moves: BoolArray, entries: Mapping[str, FloatArray]) -> tuple[IntArray, IntArray]:
    """`Formulas.moving` and `Formulas.places`, given which of the joined entries follow a parameter."""
    place = split(np.arange(len(moves)), entries)
    lower = np.append(place["lower"], place["row_lower"])
    upper = np.append(place["upper"], place["row_upper"])
    moving = np.flatnonzero(moves[lower] | moves[upper])
    places = np.append(place["offset"], np.column_stack([lower[moving], upper[moving]]))
    if moves[place["cost"]].any():
        places = np.append(places, place["cost"])
    return moving, places


def _implied_constants(
    factors: sp.csr_array, factor_sizes: sp.csr_array, defaults: FloatArray, own: FloatArray
) -> FloatArray:
    """`own - factors @ defaults`, or 0 where rounding explains the difference.

    An entry of 214.5 with a factor of 390 and a default of 0.55 has the constant 0, although floats leave a remainder.
    An entry of 1e15 + 1.5 with a factor of 1 and a default of 1e15 keeps its 1.5, since those numbers are exact.
    """
    constants: FloatArray = own - factors @ defaults
    chosen = np.flatnonzero(np.abs(constants) < HEAVY_CANCELLATION * (factor_sizes @ np.abs(defaults)))
    own = own[chosen]
    owner, parameter, factor = factors_of(factors, chosen)
    sums, term_rounding = careful_sums(own, Terms(owner, factor, np.zeros(len(owner)), defaults[parameter]))
    own_rounding = np.maximum(np.abs(own) * rounding_share(own), np.spacing(np.abs(own)) / 2)
    is_round = (term_rounding == 0) & has_at_most(own, ROUND_DIGITS)
    own_rounding += np.where(is_round, 0.0, file_rounding(own))
    constants[chosen] = np.where(np.abs(sums) <= term_rounding + own_rounding, 0.0, sums)
    return constants


def _stated_constants(parameters: Parameters, entries: Mapping[str, FloatArray]) -> FloatArray:
    unknown = {target: np.full(len(own), np.nan) for target, own in entries.items()}
    return joined(unknown | dict(parameters.constants or {}))


def _gives_own_entry(
    constants: FloatArray, factors: sp.csr_array, factor_sizes: sp.csr_array, defaults: FloatArray, own: FloatArray
) -> BoolArray:
    """Whether each stated constant still gives the model's entry. It does not once somebody has changed that entry."""
    counts = np.diff(factors.indptr)
    rounding = (counts + 1) * NUMBER_ROUNDING * (factor_sizes @ np.abs(defaults) + np.abs(constants))
    return np.asarray((counts > 0) & (np.abs(constants + factors @ defaults - own) <= rounding))


def _firmness(factors: sp.csr_array, is_multiple: BoolArray) -> IntArray:
    """2 for an entry that no parameter moves, 1 for one that is a parameter's very value, and 0 for any other."""
    counts = np.diff(factors.indptr)
    is_copy = is_multiple & (counts == 1) & (factors.sum(axis=1) == 1)
    return np.where(counts == 0, 2, is_copy.astype(np.int64))


@cache
def no_formulas() -> Formulas:
    """The formulas that all models without parameters share."""
    entries = {target: np.zeros(height) for target, height in heights(0, 0).items()}
    return read_only(formulas_of(Parameters.none(0, 0), entries))
