"""Takes the rounding out of an answer that has failed the proof, for much less than a new factorisation."""

from __future__ import annotations

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import kernel
from streamsketch.jit.lanes import LANES, Lanes, copy, fill, lane_of, load, splat, store
from streamsketch.lp.sparse import add_column, column_dot
from streamsketch.lp.standard_form import StandardForm
from streamsketch.reduced.basis.factor import Reference, solve, solve_transposed
from streamsketch.reduced.basis.lifting import subtract_final_costs
from streamsketch.reduced.basis.partition import NO_INDEX, low, to_current_basis
from streamsketch.reduced.basis.pricing import cost_lanes
from streamsketch.reduced.basis.tableau import Tableau


@kernel
def polish_values(form: StandardForm, reference: Reference, tableau: Tableau, x: FloatArray) -> None:
    """v_B -= inv(B) [A -I] v, for the current basis, whose point is x. This also takes out the rounding in T itself."""
    basic, nonbasic, sums, residual = tableau.basic, tableau.nonbasic, tableau.solved, tableau.residual
    for i in range(form.m):
        store(sums, LANES * i, -reference.values[form.d + i])
    for part in basic, nonbasic:
        for index in range(part.slots, part.state.end):
            if part.variable[index] >= form.d:
                store(sums, LANES * (part.variable[index] - form.d), -part.value[index])
    for j in range(form.d):
        if x[j] != 0.0:
            add_column(form.matrix, j, splat(x[j]), sums)
    solve(reference, sums)
    fill(residual, low(basic), basic.state.end, 0.0)
    for index in range(basic.slots, basic.state.end):
        residual[index] = -sums[LANES * tableau.source[index - basic.slots]]
    to_current_basis(basic, nonbasic, tableau.columns, residual)
    for at in range(low(basic), basic.state.end, LANES):
        store(basic.value, at, load(basic.value, at) + load(residual, at))


@kernel
def polish_duals(
    form: StandardForm,
    reference: Reference,
    tableau: Tableau,
    costs: FloatArray,
    index: int,
    penalty_clip: Lanes,
    basic_costs: FloatArray,
    duals: FloatArray,
    lane: int,
) -> None:
    """Write y for the current basis into one lane of `duals`, refined once, and renew the reduced costs from it.

    y = inv(B') (c_B - e) leaves the variables that have entered with reduced costs d that should be zero. Then
    y -= inv(B') de, where de = schur_inverse' d[entered] is what e lacks. That lane of `basic_costs` holds c_B.
    """
    nonbasic, reduced, y = tableau.nonbasic, tableau.reduced_cost, tableau.solved
    fill(y, 0, LANES * form.m, 0.0)
    for i in range(form.m):
        y[LANES * i] = basic_costs[LANES * i + lane]
    subtract_final_costs(tableau, y, 0)
    solve_transposed(reference, y)
    for at in range(nonbasic.slots, nonbasic.state.end):
        j = nonbasic.variable[at]
        reduced[at] = lane_of(cost_lanes(form, costs, index, 1, penalty_clip, j) - column_dot(form.matrix, j, y), 0)
    for i in range(form.m):
        duals[LANES * i + lane] = y[LANES * i]

    first_e = tableau.score  # free until the simplex goes on
    copy(first_e, reduced, low(nonbasic), nonbasic.slots)
    fill(reduced, low(nonbasic), nonbasic.slots, 0.0)
    to_current_basis(nonbasic, tableau.basic, tableau.rows, reduced)
    fill(y, 0, LANES * form.m, 0.0)
    subtract_final_costs(tableau, y, 0)
    solve_transposed(reference, y)
    for i in range(form.m):
        duals[LANES * i + lane] += y[LANES * i]
    for slot in range(nonbasic.state.first, nonbasic.slots):
        if nonbasic.original_index[slot] != NO_INDEX:
            reduced[slot] += first_e[slot]
    tableau.state.work += 2 * (len(form.matrix.row) + 4 * form.m)
