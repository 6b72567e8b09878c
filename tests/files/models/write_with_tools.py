"""Writes the files in written/: one awkward LP, as each modelling tool saves it.

    python tests/files/models/write_with_tools.py TOOL

The tool must be installed; the tests need none of them. Each tool has its own process, as their solvers clash.
"""

import gzip
import sys
from math import inf, isinf
from pathlib import Path

FOLDER = Path(__file__).with_name("written")
CONSTANT = 100
MAXIMUM = 72.5 + CONSTANT
# Lower bound, upper bound and cost. Columns 10 and 11 are unused.
COLUMNS = [
    *((0, inf, 3), (-inf, 4, 2), (-inf, inf, -1), (-5, -1, 1.5), (2, 2, 7), (1, inf, -2), (0, 6, 1)),
    *((-inf, -2, 1), (-3, inf, -1), (-inf, 3, -1), (0, inf, 0), (1, 5, 0), (-inf, 0, -1)),
]
# Lower limit, upper limit and the coefficients by column.
ROWS = [
    *((-inf, 20, {0: 1, 1: 1, 6: 2}), (-7, inf, {2: 1, 1: -1}), (2, 9, {0: 1, 5: -1}), (-8, -3, {9: 1, 4: 1})),
    *((3, 3, {6: 1, 8: 1, 3: -1}), (-inf, 5, {}), (-11, inf, {7: 1, 12: 1})),
]
NAMINGS = {"digits": ["{}_buy", "({})", "{}", "x({},1)"], "spaces": ["at_{}:00", "New York {}", "a-{}", "x[a b,{}]"]}


def finite(value):
    return None if isinf(value) else value


def inequalities(rows, expression):
    """For tools without ranges."""
    for name, lower, upper, terms in rows:
        if lower == upper:
            yield expression(terms) == lower, name
            continue
        if not isinf(lower):
            yield expression(terms) >= lower, name
        if not isinf(upper):
            yield expression(terms) <= upper, f"{name}u"


def dot(terms, x):
    return sum(value * x[column] for column, value in (terms or {0: 0}).items())


def objective(columns, x):
    return sum(column[-1] * variable for column, variable in zip(columns, x, strict=True))


def gurobi(columns, rows):
    import gurobipy

    model = gurobipy.Model("shop")
    x = [model.addVar(lower, upper, name=name) for name, lower, upper, _ in columns]
    model.setObjective(objective(columns, x) + CONSTANT, gurobipy.GRB.MAXIMIZE)
    for name, lower, upper, terms in rows:
        if -inf < lower < upper < inf:
            model.addRange(dot(terms, x), lower, upper, name)
        else:
            model.addConstr(*next(inequalities([(name, lower, upper, terms)], lambda terms: dot(terms, x))))
    model.optimize()
    return model.ObjVal, model.write, model.write


def pulp(columns, rows):
    import pulp

    model = pulp.LpProblem("shop", pulp.LpMaximize)
    x = [model.add_variable(name, finite(lower), finite(upper)) for name, lower, upper, _ in columns]
    model += objective(columns, x) + CONSTANT
    for row in inequalities(rows, lambda terms: dot(terms, x)):
        model += row
    model.solve(pulp.HiGHS(msg=False))
    return pulp.value(model.objective), model.writeLP, model.writeMPS


def mip(columns, rows):
    import mip

    model = mip.Model("shop", mip.MAXIMIZE, solver_name="CBC")
    x = [model.add_var(name, lower, upper) for name, lower, upper, _ in columns]
    model.objective = objective(columns, x) + CONSTANT
    for row in inequalities(rows, lambda terms: mip.xsum(value * x[column] for column, value in terms.items())):
        model += row
    model.optimize()

    def write_mps(path):
        model.write(path)
        packed = Path(f"{path}.mps.gz")
        Path(path).write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()

    return model.objective_value, model.write, write_mps


def ortools(columns, rows):
    from ortools.linear_solver import pywraplp

    model = pywraplp.Solver.CreateSolver("GLOP")
    x = [model.NumVar(lower, upper, name) for name, lower, upper, _ in columns]
    model.Maximize(objective(columns, x) + CONSTANT)
    for name, lower, upper, terms in rows:
        row = model.RowConstraint(lower, upper, name)
        for column, value in terms.items():
            row.SetCoefficient(x[column], value)
    model.Solve()
    return (
        model.Objective().Value(),
        lambda path: Path(path).write_text(model.ExportModelAsLpFormat(False)),
        lambda path: Path(path).write_text(model.ExportModelAsMpsFormat(False, False)),
    )


def glpk(columns, rows):
    import swiglpk as glpk

    def bounds(lower, upper):
        kind = [[glpk.GLP_DB, glpk.GLP_LO], [glpk.GLP_UP, glpk.GLP_FR]][isinf(lower)][isinf(upper)]
        return glpk.GLP_FX if lower == upper else kind, finite(lower) or 0, finite(upper) or 0

    model = glpk.glp_create_prob()
    glpk.glp_set_obj_dir(model, glpk.GLP_MAX)
    glpk.glp_set_obj_coef(model, 0, CONSTANT)
    for name, lower, upper, cost in columns:
        column = glpk.glp_add_cols(model, 1)
        glpk.glp_set_col_name(model, column, name)
        glpk.glp_set_col_bnds(model, column, *bounds(lower, upper))
        glpk.glp_set_obj_coef(model, column, cost)
    for name, lower, upper, terms in rows:
        row = glpk.glp_add_rows(model, 1)
        glpk.glp_set_row_name(model, row, name)
        glpk.glp_set_row_bnds(model, row, *bounds(lower, upper))
        indices, values = glpk.intArray(len(terms) + 1), glpk.doubleArray(len(terms) + 1)
        for at, (column, value) in enumerate(terms.items(), 1):
            indices[at], values[at] = column + 1, value
        glpk.glp_set_mat_row(model, row, len(terms), indices, values)
    glpk.glp_simplex(model, None)
    return (
        glpk.glp_get_obj_val(model),
        lambda path: glpk.glp_write_lp(model, None, path),
        lambda path: glpk.glp_write_mps(model, glpk.GLP_MPS_FILE, None, path),
    )


def docplex(columns, rows):
    from docplex.mp.model import Model

    model = Model("shop")
    x = [model.continuous_var(max(lower, -1e20), min(upper, 1e20), name) for name, lower, upper, _ in columns]
    model.maximize(objective(columns, x) + CONSTANT)
    for name, lower, upper, terms in rows:
        if -inf < lower < upper < inf:
            model.add_range(lower, dot(terms, x), upper, name)
        else:
            model.add_constraint(*next(inequalities([(name, lower, upper, terms)], lambda terms: dot(terms, x))))
    model.solve()
    return model.objective_value, model.export_as_lp, model.export_as_mps


def linopy(columns, rows):
    import linopy

    model = linopy.Model()
    x = [model.add_variables(lower, upper, name=name) for name, lower, upper, _ in columns]
    model.add_objective(objective(columns, x), sense="max")  # it allows no constant
    for row, name in inequalities(rows, lambda terms: dot(terms, x)):
        model.add_constraints(row, name=name)
    model.solve("highs")

    def write(path):
        model.to_file(Path(path), explicit_coordinate_names=True)

    return model.objective.value + CONSTANT, write, write


def pyomo(columns, rows):
    import pyomo.environ as pyomo

    model = pyomo.ConcreteModel("shop")
    x = [pyomo.Var(bounds=(finite(lower), finite(upper))) for _, lower, upper, _ in columns]
    for (name, *_), variable in zip(columns, x, strict=True):
        model.add_component(name, variable)
    model.gain = pyomo.Objective(expr=objective(columns, x) + CONSTANT, sense=pyomo.maximize)
    for name, lower, upper, terms in rows:
        model.add_component(name, pyomo.Constraint(expr=(finite(lower), dot(terms, x), finite(upper))))
    pyomo.SolverFactory("appsi_highs").solve(model)

    def write(path):
        model.write(path, io_options={"symbolic_solver_labels": True})

    return pyomo.value(model.gain), write, write


def scip(columns, rows):
    import pyscipopt

    model = pyscipopt.Model("shop")
    x = [model.addVar(name, lb=finite(lower), ub=finite(upper)) for name, lower, upper, _ in columns]
    model.setObjective(objective(columns, x) + CONSTANT, "maximize")
    for name, lower, upper, terms in rows:
        model.addCons(pyscipopt.ExprCons(dot(terms, x), finite(lower), finite(upper)), name)
    model.optimize()
    return model.getObjVal(), model.writeProblem, model.writeProblem


def highs(columns, rows):
    import highspy

    model = highspy.Highs()
    for name, lower, upper, cost in columns:
        model.addVariable(lower, upper, cost, name=name)
    for row, (name, lower, upper, terms) in enumerate(rows):
        model.addRow(lower, upper, len(terms), list(terms), list(terms.values()))
        model.passRowName(row, name)
    model.changeObjectiveOffset(CONSTANT)
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    model.run()
    return model.getObjectiveValue(), model.writeModel, model.writeModel


TOOLS = {tool.__name__: tool for tool in (gurobi, pulp, mip, ortools, glpk, docplex, linopy, pyomo, scip, highs)}


def named(entries, naming, first):
    patterns = NAMINGS[naming]
    return [(patterns[at % len(patterns)].format(first + at), *entry) for at, entry in enumerate(entries)]


def main(tool):
    for naming in NAMINGS:
        maximum, write_lp, write_mps = TOOLS[tool](named(COLUMNS, naming, 30), named(ROWS, naming, 60))
        if abs(maximum - MAXIMUM) > 1e-6:
            raise SystemExit(f"{tool} finds {maximum}, and not {MAXIMUM}")
        write_lp(str(FOLDER / f"{tool}-{naming}.lp"))
        write_mps(str(FOLDER / f"{tool}-{naming}.mps"))


if __name__ == "__main__":
    main(sys.argv[1])
