"""Objectives from cold HiGHS solves, with nothing of streamsketch in between."""

import highspy
import numpy as np


def cold_objectives(model_path, costs):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(model_path)) != highspy.HighsStatus.kError
    columns = np.arange(highs.getNumCol(), dtype=np.int32)
    objectives = []
    for cost in costs:
        assert len(cost) == len(columns)
        highs.clearSolver()
        highs.changeColsCost(len(columns), columns, np.array(cost, dtype=float))
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        objectives.append(highs.getObjectiveValue())
    return np.array(objectives)
