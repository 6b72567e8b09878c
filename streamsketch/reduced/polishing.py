"""Takes the rounding out of an answer that has failed the proof, for much less than a new factorisation."""

from __future__ import annotations

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import kernel
from streamsketch.jit.lanes import LANES, fill, load, splat, store
from streamsketch.lp.sparse import add_column
from streamsketch.lp.standard_form import StandardForm
from streamsketch.reduced.factor import Reference, solve
from streamsketch.reduced.partition import low, to_current_basis
from streamsketch.reduced.tableau import Tableau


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
