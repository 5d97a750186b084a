"""HiGHS, on one thread, as an anytime solver: it reports the profit of each better solution."""

import time
from collections.abc import Callable, Mapping

import highspy
import numpy as np

from coup.records import Value
from experiments.scenarios.knapsacks import Knapsack

SECONDS = 0.5  # of CPU. HiGHS's own limit is on elapsed time, which load would eat into


def solve(
    parameters: Mapping[str, Value],
    instance: Knapsack,
    seed: int,
    report: Callable[[float], None],
) -> None:
    highs, end = highspy.Highs(), time.process_time() + SECONDS
    fixed = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "random_seed": seed}
    for name, value in {**fixed, **parameters}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value!r}")
    highs.passModel(_model(instance))
    highs.cbMipImprovingSolution.subscribe(
        lambda event: report(round(event.data_out.objective_function_value))
    )
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(time.process_time() > end))
    if highs.run() == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS ended with {highs.getModelStatus()}")


def _model(instance: Knapsack) -> highspy.HighsLp:
    (columns, rows), model = instance.weights.shape, highspy.HighsLp()
    model.num_col_, model.num_row_ = columns, rows
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_ = np.array(instance.profits, float)
    model.col_lower_, model.col_upper_ = [0.0] * columns, [1.0] * columns
    model.row_lower_, model.row_upper_ = (
        [-highspy.kHighsInf] * rows,
        np.array(instance.capacities, float),
    )
    model.integrality_ = [highspy.HighsVarType.kInteger] * columns
    model.a_matrix_.start_ = list(range(0, columns * rows + 1, rows))
    model.a_matrix_.index_ = list(range(rows)) * columns
    model.a_matrix_.value_ = np.array(instance.weights.ravel(), float)
    return model
