"""The solve method that CVXPY calls. It decides whether streamsketch or one of CVXPY's own solvers answers."""

from __future__ import annotations

import inspect
import warnings
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp

from streamsketch.dropin.cvxpy.problem_solver import LeftToCvxpy, ProblemSolver
from streamsketch.dropin.cvxpy.values import MissingValue
from streamsketch.dropin.defaults import SETTINGS
from streamsketch.errors import ModelError
from streamsketch.model.cvxpy.rules import check_variable_bounds
from streamsketch.settings import DECLARATIONS

_SETTING_NAMES = frozenset(setting.name for setting in DECLARATIONS)
_SETTINGS_BESIDE_A_SOLVER = frozenset({"tolerance", "time_limit"})
"""Where a solver is named, any other keyword is that solver's, even one such as `rho` that we have too."""
_OTHER_KINDS_OF_SOLVE = ("gp", "qcp", "nlp", "requires_grad")
_HARMLESS_KEYWORDS = frozenset(
    {"solver", "warm_start", "verbose", "solver_verbose", "bibtex", "enforce_dpp", "ignore_dpp", "canon_backend"}
)
_POSITIONAL_KEYWORDS = list(inspect.signature(cp.Problem._solve).parameters)[1:]
_CALLER_OF_SOLVE = 3
"""The level of the stack, seen from `solve` here, at which the user's program stands."""


@dataclass
class _ProblemState:
    """What is kept between the solves of one problem. It must not refer to the problem, which it would keep alive."""

    solver: ProblemSolver | None = None
    refusal: str = ""
    """Why the problem can never be taken."""
    has_warned: bool = False
    settings: dict[str, Any] = field(default_factory=dict)


_STATES: WeakKeyDictionary[Any, _ProblemState] = WeakKeyDictionary()


def solve(problem: Any, *arguments: Any, **keywords: Any) -> Any:
    """Takes what `Problem.solve` takes, and the settings of a `Solver`. Returns the problem's value."""
    keywords = dict(zip(_POSITIONAL_KEYWORDS, arguments, strict=False), **keywords)
    state = _STATES.get(problem) or _STATES.setdefault(problem, _ProblemState())
    settings, for_cvxpy = _sorted_keywords(keywords)
    try:
        _check_keywords(for_cvxpy)
        return _solver_of(problem, state, settings).solve(problem)
    except MissingValue:
        pass  # CVXPY raises its own error for a parameter without a value
    except LeftToCvxpy as reason:
        _check_fallback_is_safe(problem, for_cvxpy)
        if not state.has_warned:
            state.has_warned = True
            message = f"streamsketch leaves this problem to CVXPY's own solvers: {reason}"
            warnings.warn(message, stacklevel=_CALLER_OF_SOLVE)
    return problem.solve(**for_cvxpy)


def _sorted_keywords(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split the keywords into our settings and those that CVXPY gets if it has to solve.

    If a solver is named, `time_limit` goes to both sides, since HiGHS and others have that option too.
    """
    names_solver = keywords.get("solver") is not None
    ours = _SETTINGS_BESIDE_A_SOLVER if names_solver else _SETTING_NAMES
    only_ours = {"tolerance"} if names_solver else ours
    settings = {name: value for name, value in keywords.items() if name in ours}
    return settings, {name: value for name, value in keywords.items() if name not in only_ours}


def _check_keywords(keywords: dict[str, Any]) -> None:
    """Raises `LeftToCvxpy` for a keyword that asks for another kind of solve, or that we do not know.

    An unknown keyword may be misspelt, which CVXPY can tell. If a solver is named, though, the keyword is taken for an
    option of that solver and is passed over.
    """
    for name, value in keywords.items():
        if name in _OTHER_KINDS_OF_SOLVE:
            if value:
                raise LeftToCvxpy(f"it is solved with {name}={value!r}")
        elif name not in _HARMLESS_KEYWORDS and keywords.get("solver") is None:
            raise LeftToCvxpy(f"{name!r} is no setting of streamsketch")


def _check_fallback_is_safe(problem: Any, keywords: dict[str, Any]) -> None:
    """Raises `ModelError` for a variable's bound that is not linear in its parameters.

    CVXPY cannot stand in for us there. It fails an assertion of its own, or with HiGHS it solves for other bounds.
    """
    if any(keywords.get(kind) for kind in _OTHER_KINDS_OF_SOLVE):
        return  # these have rules of their own
    try:
        check_variable_bounds(problem)
    except ModelError as error:
        raise ModelError(f"{error}, or write the bound as a constraint") from None


def _solver_of(problem: Any, state: _ProblemState, settings: dict[str, Any]) -> ProblemSolver:
    """The problem's solver, which is built on first use and whenever the settings change.

    Raises `LeftToCvxpy`, `MissingValue` and `SettingsError`.
    """
    needs_new_solver = state.solver is None or settings != state.settings
    if needs_new_solver and not state.refusal:
        try:
            state.solver = ProblemSolver(problem, SETTINGS | settings)
            state.settings = settings
        except ModelError as error:
            state.refusal = str(error)
    if state.refusal or state.solver is None:
        raise LeftToCvxpy(state.refusal)
    return state.solver
