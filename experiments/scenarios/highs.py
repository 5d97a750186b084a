"""HiGHS, on one thread, as a function target."""

from collections.abc import Mapping

import highspy
import numpy as np

from coup.records import Value
from experiments.scenarios.auctions import GOODS, Auction


def solve(parameters: Mapping[str, Value], instance: Auction, seed: int) -> list[int]:
    """The indices of the winning bids."""
    highs = highspy.Highs()
    fixed = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "random_seed": seed}
    for name, value in {**fixed, **parameters}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value!r}")
    highs.passModel(_model(instance))
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {status}")
    return [k for k, taken in enumerate(highs.getSolution().col_value) if taken > 0.5]


def _model(instance: Auction) -> highspy.HighsLp:
    bids, model = instance.bids, highspy.HighsLp()
    model.num_col_, model.num_row_ = len(bids), GOODS
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_ = np.array([float(bid.price) for bid in bids])
    model.col_lower_, model.col_upper_ = [0.0] * len(bids), [1.0] * len(bids)
    model.row_lower_, model.row_upper_ = [-highspy.kHighsInf] * GOODS, [1.0] * GOODS
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(bids)
    goods = [good for bid in bids for good in bid.goods]
    model.a_matrix_.start_ = np.cumsum([0, *(len(bid.goods) for bid in bids)]).tolist()
    model.a_matrix_.index_, model.a_matrix_.value_ = goods, [1.0] * len(goods)
    return model
