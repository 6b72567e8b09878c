"""References that share no code with the solver: cold HiGHS solves, and the paper's algorithm as written."""

import highspy
import numpy as np
import scipy.linalg

from streamsketch import Status

OUTCOMES = highspy.HighsModelStatus


def cold_solve(model, cost, lower=None, upper=None, extra_row=None):
    """Returns (objective, x), or (None, None) if the cost is unbounded."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = model.matrix.shape
    lp.col_cost_, lp.offset_ = np.array(cost, float), model.offset
    lp.col_lower_ = np.array(model.lower if lower is None else lower)
    lp.col_upper_ = np.array(model.upper if upper is None else upper)
    lp.row_lower_, lp.row_upper_ = np.array(model.row_lower), np.array(model.row_upper)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = model.matrix.indptr, model.matrix.indices
    lp.a_matrix_.value_ = model.matrix.data
    lp.sense_ = highspy.ObjSense.kMinimize if model.sense == "min" else highspy.ObjSense.kMaximize
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.passModel(lp)
    if extra_row is not None:
        row, value = extra_row
        highs.addRow(value, value, len(row), np.arange(len(row), dtype=np.int32), np.array(row, float))
    highs.run()
    if highs.getModelStatus() not in (OUTCOMES.kOptimal, OUTCOMES.kUnbounded):
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_strategy", 4)
        highs.clearSolver()
        highs.run()
    if highs.getModelStatus() == OUTCOMES.kUnbounded:
        return None, None
    assert highs.getModelStatus() == OUTCOMES.kOptimal
    return highs.getObjectiveValue(), np.array(highs.getSolution().col_value)


def assert_right(model, cost, answer, rel=1e-7):
    """The answer has the cold solve's status and objective, is feasible, and its duals close the gap."""
    objective, _ = cold_solve(model, cost)
    if objective is None:
        assert answer.status is Status.UNBOUNDED, answer.reason
        return
    assert answer.status is Status.OPTIMAL, answer.reason
    assert abs(answer.objective - objective) <= rel * max(1, abs(objective))
    assert_self_evident(model, cost, answer)


def assert_self_evident(model, cost, answer):
    """Feasibility and complementary slackness, from the model alone."""
    x, sign = answer.x, 1 if model.sense == "min" else -1
    assert np.isclose(answer.objective, cost @ x + model.offset, rtol=1e-9, atol=1e-12 * (np.abs(cost) @ np.abs(x)))
    assert np.all((model.lower <= x) & (x <= model.upper))
    activity, slack = model.matrix @ x, 1e-7 + 1e-9 * (abs(model.matrix) @ np.abs(x))
    assert np.all((model.row_lower - slack <= activity) & (activity <= model.row_upper + slack))
    zero = 1e-8 * np.abs(cost).max()
    reduced = sign * (cost - model.matrix.T @ answer.duals)
    assert np.all((reduced <= zero) | (x == model.lower))
    assert np.all((reduced >= -zero) | (x == model.upper))
    pull = sign * answer.duals * abs(model.matrix).max(axis=1).toarray().ravel() if model.num_rows else answer.duals
    assert np.all((pull <= 1e3 * zero) | (activity <= model.row_lower + slack))
    assert np.all((pull >= -1e3 * zero) | (activity >= model.row_upper - slack))


def is_vertex(model, x):
    """Whether the constraints tight at x leave no more freedom than the lines that the region contains."""
    normals = np.vstack([np.eye(model.num_columns), model.matrix.toarray()])
    lower, upper = np.r_[model.lower, model.row_lower], np.r_[model.upper, model.row_upper]
    values = normals @ x
    tight, finite = np.isclose(values, lower) | np.isclose(values, upper), np.isfinite(lower) | np.isfinite(upper)
    return _rank(normals[tight]) == _rank(normals[finite])


def _rank(matrix):
    return np.linalg.matrix_rank(matrix) if matrix.size else 0


class PaperLearner:
    """Algorithm 1 of Ye and Bennouna, with the containment test of their lemma: 2(d - r) LPs over the optimal face.

    An unbounded face is cut by a wide box, which leaves its affine hull as it is.
    """

    BOX = 1e3

    def __init__(self, model):
        self.model = model
        self.anchor = None
        self.directions = np.zeros((model.num_columns, 0))

    @property
    def rank(self):
        return self.directions.shape[1]

    def learn(self, cost):
        """Returns whether the cost is hard."""
        objective, x = cold_solve(self.model, cost)
        if objective is None:
            return False
        hard = self.anchor is None
        if hard:
            self.anchor = x
        while (outside := self._point_outside(cost, objective - self.model.offset)) is not None:
            self.directions = np.column_stack([self.directions, outside - self.anchor])
            hard = True
        return hard

    def _point_outside(self, cost, value):
        model = self.model
        lower, upper = np.maximum(model.lower, -self.BOX), np.minimum(model.upper, self.BOX)
        normals = scipy.linalg.null_space(self.directions.T).T if self.rank else np.eye(model.num_columns)
        for normal in normals:
            for sign in 1, -1:
                _, x = cold_solve(model, sign * normal, lower, upper, extra_row=(cost, value))
                if abs(normal @ (x - self.anchor)) > 1e-5:
                    return x
        return None
