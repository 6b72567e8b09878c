"""The reference basis and the working set as saved state. They speed up a restart; answers are still proved."""

import numpy as np

from streamsketch.errors import SnapshotError
from streamsketch.lp.standard_form import Basis, matrix_of, on_nearest_bounds
from streamsketch.routing.router import Router
from streamsketch.snapshot import Snapshot, read_array


def snapshot_reference(router: Router) -> Snapshot:
    if router.reduced is None:
        return {}
    working_set = router.reduced.lp.working_set
    form, reference = working_set.form, working_set.reference
    values = reference.values * np.r_[form.column_scale, np.zeros(form.m)]  # the rows' values follow from x
    return {"basic": reference.basic.copy(), "values": values, "working_set": working_set.variables}


def restore_reference(router: Router, snapshot: Snapshot) -> None:
    if not snapshot:
        return
    variables = router.form.d + router.form.m
    basic = read_array(snapshot, "basic", np.int64, router.form.m)
    working_set = read_array(snapshot, "working_set", np.int64, None)
    named = np.concatenate([basic, working_set])
    has_unknown_variable = ((named < 0) | (named >= variables)).any()
    has_repeated_variable = len(np.unique(named)) < len(named)
    if has_unknown_variable or has_repeated_variable:
        raise SnapshotError("the saved basis and working set do not fit the model's variables")
    form = router.form
    x = read_array(snapshot, "values", np.float64, variables)[: form.d] / form.column_scale
    values = on_nearest_bounds(form.lower, form.upper, np.r_[x, matrix_of(form)[:, : form.d] @ x])
    router.start_from(Basis(basic, values), working_set)
