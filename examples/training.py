"""Trains a model with PyEPO to predict the travel times of a grid, judged by the shortest paths that it leads to.

It needs `pyepo[ortools]`. Each step of training solves one LP for each sample, so PyEPO gets a model class of ours.
"""

import time

import numpy as np
import pyepo
import torch
from pyepo.model.bases import shortestPathBase
from pyepo.model.ort import shortestPathModel

from streamsketch import Model, Solver

GRID, FEATURES, SAMPLES, EPOCHS = (12, 12), 5, 500, 8


class SketchedPath(shortestPathBase):
    def _getModel(self):  # noqa: N802 (the names are PyEPO's)
        nodes = np.eye(self.grid[0] * self.grid[1])
        tails, heads = np.transpose(self.arcs)
        incidence = (nodes[heads] - nodes[tails]).T
        model = Model.from_arrays(np.ones(len(self.arcs)), A_eq=incidence, b_eq=nodes[-1] - nodes[0], bounds=(0, 1))
        return Solver(model, learning=False), self.arcs

    def setObj(self, c):  # noqa: N802
        self._costs = np.asarray(c, float)

    def solve(self):
        answer = self._model.solve(self._costs)
        return answer.x, answer.objective


features, times = pyepo.data.shortestpath.genData(2 * SAMPLES, FEATURES, GRID, deg=4, noise_width=0.5)


def train(paths):
    """The predictor, and the seconds that its training took."""
    torch.manual_seed(0)
    samples = pyepo.data.dataset.optDataset(paths, features[:SAMPLES], times[:SAMPLES])
    predictor = torch.nn.Linear(FEATURES, paths.num_cost)
    optimiser = torch.optim.Adam(predictor.parameters(), lr=0.02)
    spo_plus = pyepo.func.SPOPlus(paths)
    began = time.perf_counter()
    for _ in range(EPOCHS):
        for inputs, *truth in torch.utils.data.DataLoader(samples, batch_size=50, shuffle=True):
            optimiser.zero_grad()
            spo_plus(predictor(inputs), *truth).backward()
            optimiser.step()
    return predictor, time.perf_counter() - began


def length_by(paths, costs):
    paths.setObj(costs)
    return paths.solve()[1]


torch.set_num_threads(1)
our_paths, their_paths = SketchedPath(GRID), shortestPathModel(GRID)
our_predictor, ours = train(our_paths)
their_predictor, theirs = train(their_paths)

unseen = pyepo.data.dataset.optDataset(their_paths, features[SAMPLES:], times[SAMPLES:])
predicted = our_predictor(unseen.feats).detach().numpy()
lengths = [[length_by(paths, costs) for costs in predicted] for paths in (our_paths, their_paths)]
np.testing.assert_allclose(*lengths, rtol=1e-6, atol=1e-6)
loader = torch.utils.data.DataLoader(unseen, batch_size=50)
regrets = [pyepo.metric.regret(predictor, their_paths, loader) for predictor in (our_predictor, their_predictor)]
np.testing.assert_allclose(*regrets, rtol=0.05)

print(f"SPO+ training: {theirs:.2f} s with OR-Tools, {ours:.2f} s with streamsketch, a gain of {theirs / ours:.1f}x.")
print(f"The regrets on unseen days are {regrets[1]:.2%} and {regrets[0]:.2%}, and all their shortest paths agree.")
