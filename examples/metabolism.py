"""Flux ranges and gene deletions of E. coli's metabolism, in the model iJO1366 (Orth et al., 2011) that cobrapy ships.

It needs `cobra`, which has no hook for a batch of LPs. So the program takes the model's arrays.
"""

import time
from contextlib import contextmanager

import cobra
import numpy as np
from cobra.flux_analysis import flux_variability_analysis, single_gene_deletion
from cobra.io.web.cobrapy_repository import Cobrapy

from streamsketch import Model, Solver

SHARE_OF_GROWTH = 0.9

cell = cobra.io.load_model("iJO1366", repositories=[Cobrapy()], cache=False)
reactions = cell.reactions
stoichiometry = cobra.util.create_stoichiometric_matrix(cell, array_type="lil")
balances = {"A_eq": stoichiometry, "b_eq": np.zeros(len(cell.metabolites))}
bounds = np.array([reaction.bounds for reaction in reactions])
growth = np.array([reaction.objective_coefficient for reaction in reactions])


def solver_for(**keywords):
    model = Model.from_arrays(growth, **balances, bounds=bounds, sense="max", **keywords)
    return Solver(model, tolerance=1e-7, learning=False)


def flux_ranges(chosen):
    """The least and the greatest flux of each chosen reaction, while the cell keeps most of its growth."""
    most_growth = solver_for().solve(growth).objective
    solver = solver_for(A_ub=[-growth], b_ub=[-SHARE_OF_GROWTH * most_growth])
    fluxes = np.eye(len(reactions))[[reactions.index(reaction) for reaction in chosen]]
    return np.column_stack([-solver.solve_many(-fluxes).objective, solver.solve_many(fluxes).objective])


def growth_without_each(genes):
    """NaN where the cell cannot live at all. A request holds all lower bounds, and then all upper bounds."""
    requests = np.tile(bounds.T, (len(genes), 1, 1))
    for request, gene in zip(requests, genes, strict=True):
        stopped = [reactions.index(each) for each in gene.reactions if not each.gpr.eval({gene.id})]
        request[:, stopped] = 0
    return solver_for(vary=["lower:*", "upper:*"]).solve_many(requests.reshape(len(genes), -1)).objective


seconds = {}


@contextmanager
def timed(who):
    began = time.perf_counter()
    yield
    seconds[who] = time.perf_counter() - began


def report(task, ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-5)
    times = f"{seconds['cobrapy']:.2f} s with cobrapy, {seconds['streamsketch']:.2f} s with streamsketch"
    print(f"{task}: {times}, a gain of {seconds['cobrapy'] / seconds['streamsketch']:.1f}x. They all agree.")


Solver.compile()  # or the first solve would include the loading of the compiled code

chosen = reactions[::3]
with timed("streamsketch"):
    ranges = flux_ranges(chosen)
with timed("cobrapy"):
    table = flux_variability_analysis(cell, chosen, fraction_of_optimum=SHARE_OF_GROWTH, processes=1)
report(f"{len(chosen):,} flux ranges", ranges, table[["minimum", "maximum"]])

with timed("streamsketch"):
    growths = growth_without_each(cell.genes)
with timed("cobrapy"):
    table = single_gene_deletion(cell, processes=1)
by_gene = {gene: value for [gene], value in zip(table["ids"], table["growth"], strict=True)}
report(f"{len(cell.genes):,} gene deletions", growths, [by_gene[gene.id] for gene in cell.genes])
