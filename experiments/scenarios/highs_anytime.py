"""HiGHS, on one thread, as an anytime solver: it reports the weight of each better packing."""

import time
from collections.abc import Callable, Mapping
from itertools import accumulate

import highspy
import numpy as np

from coup.records import Value
from experiments.scenarios.packings import Packing

SECONDS = 0.5  # of CPU. HiGHS's own limit is on elapsed time, which load would eat into


def solve(
    parameters: Mapping[str, Value], instance: Packing, seed: int, report: Callable[[float], object]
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


def _model(instance: Packing) -> highspy.HighsLp:
    columns, rows, model = len(instance.sets), instance.elements, highspy.HighsLp()
    model.num_col_, model.num_row_ = columns, rows
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_ = np.array(instance.weights, float)
    model.col_lower_, model.col_upper_ = [0.0] * columns, [1.0] * columns
    model.row_lower_, model.row_upper_ = [-highspy.kHighsInf] * rows, [1.0] * rows
    model.integrality_ = [highspy.HighsVarType.kInteger] * columns
    members = [element for chosen in instance.sets for element in chosen]
    model.a_matrix_.start_ = [0, *accumulate(map(len, instance.sets))]
    model.a_matrix_.index_, model.a_matrix_.value_ = members, [1.0] * len(members)
    return model
