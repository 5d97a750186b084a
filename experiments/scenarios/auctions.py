"""Combinatorial auctions: choose bids that share no good, for the highest total price."""

from dataclasses import dataclass
from random import Random

import numpy as np

GOODS, BIDS = 25, 70
_PRICE_BITS = 20


@dataclass(frozen=True)
class Bid:
    goods: tuple[int, ...]
    price: int


@dataclass(frozen=True)
class Auction:
    bids: tuple[Bid, ...]
    optimum: int


def auction(seed: int) -> Auction:
    random = Random(seed)
    bundles = [sorted(random.sample(range(GOODS), random.randint(2, 5))) for _ in range(BIDS)]
    bids = tuple(Bid(tuple(b), round(100 * len(b) * random.uniform(0.8, 1.2))) for b in bundles)
    return Auction(bids, best_revenue(bids))


def best_revenue(bids: tuple[Bid, ...]) -> int:
    """The exact optimum, by dynamic programming and so independently of any MIP solver.

    Goods are settled in order. A state packs the set of later goods that are already sold, in its
    high bits, with the best revenue that sells just those, in its low bits.
    """
    states = np.zeros(1, dtype=np.int64)
    for good in range(GOODS):
        successors = [states]
        for bid in bids:
            if min(bid.goods) == good:
                bundle = sum(1 << (_PRICE_BITS + g) for g in bid.goods)
                successors.append(states[states & bundle == 0] + bundle + bid.price)
        states = np.sort(np.concatenate(successors) & ~(1 << (_PRICE_BITS + good)))
        sold = states >> _PRICE_BITS
        states = states[np.append(sold[1:] != sold[:-1], True)]
    return int(states[0])


def is_optimal(instance: Auction, winners: list[int]) -> bool:
    sold = [good for k in winners for good in instance.bids[k].goods]
    revenue = sum(instance.bids[k].price for k in winners)
    return len(sold) == len(set(sold)) and revenue == instance.optimum
