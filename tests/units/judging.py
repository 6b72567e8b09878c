"""Sorts answers into right and wrong, in rational arithmetic."""

from gmpy2 import mpq

OBJECTIVE_SHARE = 1e-7
"""Of sum |c_j x_j| at the exact optimum."""


def agrees(status, objective, exact):
    """Whether the status and the objective are those of `RationalLP.solve`."""
    optimum, terms = exact
    if optimum is None:
        return status == "unbounded"
    return status == "optimal" and abs(objective - optimum) <= OBJECTIVE_SHARE * terms


def keeps_the_guarantee(model, cost, x, duals, primal=2e-11, dual=2e-9):
    """Whether x and the duals are exactly optimal for an LP whose numbers differ by at most these shares."""
    sign = 1 if model.sense == "min" else -1
    if not ((model.lower <= x) & (x <= model.upper)).all():
        return False
    entries = model.matrix.tocoo()
    activity, row_size = [mpq(0)] * model.num_rows, [mpq(0)] * model.num_rows
    reduced = [sign * mpq(entry) for entry in cost.tolist()]
    column_size = [abs(entry) for entry in reduced]
    point, y = [mpq(value) for value in x.tolist()], [sign * mpq(value) for value in duals.tolist()]
    for i, j, entry in zip(entries.row.tolist(), entries.col.tolist(), map(mpq, entries.data.tolist()), strict=True):
        activity[i] += entry * point[j]
        row_size[i] += abs(entry * point[j])
        reduced[j] -= entry * y[i]
        column_size[j] += abs(entry * y[i])
    for i, sides in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        for side, bound in zip((1, -1), sides, strict=True):
            if abs(bound) == float("inf"):
                if side * y[i] > 0:
                    return False
                continue
            room, allowed = side * (activity[i] - mpq(bound)), mpq(primal) * (row_size[i] + abs(mpq(bound)))
            if room < -allowed or (side * y[i] > 0 and room > allowed):
                return False
    return all(
        abs(d) <= mpq(dual) * size or x[j] == (model.lower[j] if d > 0 else model.upper[j])
        for j, (d, size) in enumerate(zip(reduced, column_size, strict=True))
    )


def verdict_on(model, cost, answer, exact):
    """`ill-posed` is an answer that keeps the guarantee, on an LP whose optimum jumps within it."""
    if answer.status == "failed":
        return "failed"
    if exact is not None and agrees(answer.status, answer.objective, exact):
        return "right"
    if answer.status == "optimal" and keeps_the_guarantee(model, cost, answer.x, answer.duals):
        return "ill-posed"
    return "wrong"
