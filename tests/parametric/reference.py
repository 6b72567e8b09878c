"""Each request's own LP, by the formula in the docs and a cold HiGHS solve, with nothing of streamsketch in between."""

import highspy
import numpy as np

OUTCOMES = highspy.HighsModelStatus


class ColdReference:
    """`parameters` is what a parameter file has under that key, without patterns."""

    def __init__(self, model_path, parameters):
        highs = _quiet_highs()
        assert highs.readModel(str(model_path)) != highspy.HighsStatus.kError
        self._lp = lp = highs.getLp()
        self._own = {
            "cost": np.array(lp.col_cost_),
            "lower": np.array(lp.col_lower_),
            "upper": np.array(lp.col_upper_),
            "row_lower": np.array(lp.row_lower_),
            "row_upper": np.array(lp.row_upper_),
        }
        self._offset = lp.offset_
        self._parameters = list(parameters.values())
        self._columns = {name: j for j, name in enumerate(lp.col_names_)}
        self._rows = {name: i for i, name in enumerate(lp.row_names_)}

    def __call__(self, values):
        """The status, and the objective if that is optimal."""
        entries = {target: own.copy() for target, own in self._own.items()}
        lp = self._lp
        lp.offset_ = self._offset
        for keys, value in zip(self._parameters, values, strict=True):
            move = value - keys["default"]
            lp.offset_ += keys.get("offset", 0) * move
            for target, moved in entries.items():
                positions = self._rows if target.startswith("row") else self._columns
                for key in (target, "rhs") if target.startswith("row") else (target,):
                    for name, factor in keys.get(key, {}).items():
                        moved[positions[name]] += factor * move
        lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = entries.values()
        outcome, objective = _solve(lp)
        if outcome == OUTCOMES.kOptimal:
            return "optimal", objective
        lp.col_cost_ = np.zeros(lp.num_col_)  # HiGHS may not tell unbounded from infeasible
        return {OUTCOMES.kOptimal: "unbounded", OUTCOMES.kInfeasible: "infeasible"}[_solve(lp)[0]], None


def _quiet_highs():
    highs = highspy.Highs()
    highs.silent()
    return highs


def _solve(lp):
    for presolve in "on", "off":
        highs = _quiet_highs()
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.passModel(lp)
        highs.run()
        if highs.getModelStatus() in (OUTCOMES.kOptimal, OUTCOMES.kInfeasible, OUTCOMES.kUnbounded):
            break
    return highs.getModelStatus(), highs.getObjectiveValue()


def assert_agree(reference, requests, statuses, objectives):
    """Returns the largest relative error."""
    errors = [0.0]
    for number, (values, status, objective) in enumerate(zip(requests, statuses, objectives, strict=True)):
        expected, optimum = reference(values)
        assert status == expected, f"request {number}"
        if optimum is not None:
            errors.append(abs(float(objective) - optimum) / max(abs(optimum), 1))
    assert np.max(errors) <= 1e-7
    return np.max(errors)
