"""How far below a limit to plan, learnt from how far metered load has strayed from what was committed."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from loadweave.limits import NO_LIMIT_KW
from loadweave.market import Supply
from loadweave.model import Floats

Reserves = Mapping[str, tuple[float, float]]
"""The kW kept free below the import and the export limit, by group. The market's are under `MARKET`."""

MARKET = ""
DAYS = 7
LEAST_ERRORS = 24
FIRST_SHARE = 0.1
"""Of a limit, until there are that many errors to learn from."""
MOST_SHARE = 0.5
"""Errors beyond this part of a limit are a fault to mend, and no plan could leave room for them."""


def learnt(errors_kw: Floats, confidence: float, import_kw: Floats, export_kw: Floats) -> tuple[float, float]:
    """`errors_kw` is metered less committed power in past slots, and NaN where it is not known."""
    known_kw = errors_kw[np.isfinite(errors_kw)]
    return _one_way(known_kw, confidence, import_kw), _one_way(-known_kw, confidence, export_kw)


def _one_way(errors_kw: Floats, confidence: float, limit_kw: Floats) -> float:
    """The larger of two estimates: few errors say little of their tail, and many need not be normal."""
    if not len(limited_kw := limit_kw[limit_kw < NO_LIMIT_KW]):
        return 0.0
    typical_kw = float(np.median(limited_kw))
    reserve_kw = FIRST_SHARE * typical_kw if len(errors_kw) < LEAST_ERRORS else 0.0
    if len(errors_kw) > 1:
        rank = min(int(np.ceil((len(errors_kw) + 1) * confidence)), len(errors_kw))
        normal_kw = errors_kw.mean() + NormalDist().inv_cdf(confidence) * errors_kw.std(ddof=1)
        reserve_kw = max(reserve_kw, float(np.sort(errors_kw)[rank - 1]), float(normal_kw))
    return min(reserve_kw, MOST_SHARE * typical_kw)


def within(supply: Supply, reserve_kw: tuple[float, float]) -> Supply:
    """No limit is drawn in past 0."""
    high_kw, low_kw = (
        np.maximum(supply.high_kw - reserve_kw[0], 0),
        np.minimum(supply.low_kw + reserve_kw[1], 0),
    )
    return replace(supply, high_kw=high_kw, low_kw=low_kw)
