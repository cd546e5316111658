"""Marginal cost curves: polylines of the slope y at each amount x, with both never falling.

Such a curve is a convex piecewise quadratic function. Beyond its ends the function is infinite.
`cost` is the function's value at each point, once `integrate` has filled it in.
"""

import numpy as np

from loadweave_household.fast.jit import Record, inline, kernel
from loadweave_household.fast.layout import record

POINTS = 330
POINT_FLOATS = (float, POINTS)
CURVE = record(size=np.int64, x=POINT_FLOATS, y=POINT_FLOATS, share=POINT_FLOATS, cost=POINT_FLOATS)


@inline
def push(curve: Record, x: float, y: float) -> None:
    """Append a point. On a vertical stretch only the two ends are kept."""
    n = curve.size
    if n >= 1 and x == curve.x[n - 1]:
        if y == curve.y[n - 1]:
            return
        if n >= 2 and x == curve.x[n - 2]:
            n -= 1
    curve.x[n], curve.y[n] = x, y
    curve.size = n + 1


@inline
def _slope_at(curve: Record, i: int, x: float) -> float:
    """The slope at x, which lies between points i − 1 and i."""
    rise = curve.y[i] - curve.y[i - 1]
    if rise == 0:
        return curve.y[i]
    return curve.y[i - 1] + rise * (x - curve.x[i - 1]) / (curve.x[i] - curve.x[i - 1])


@kernel
def combine(first: Record, second: Record, out: Record) -> None:
    """The cheapest way to get a total from two sources: their amounts added at each slope.

    `out.share` is the second's part. At equal slopes the first is used up first.
    """
    # Unsigned indices spare a test for negative ones in the solver's hottest loop.
    one = np.uint64(1)
    i, n, size = np.uint64(0), np.uint64(0), np.uint64(first.size)
    last_x, last_y = second.x[0], second.y[0]
    for j in range(np.uint64(second.size)):
        x, y = second.x[j], second.y[j]
        if i < size and first.y[i] <= y:
            rate = (x - last_x) / (y - last_y) if x > last_x else 0.0
            while i < size and first.y[i] <= y:
                share = last_x + rate * (first.y[i] - last_y)
                out.x[n], out.y[n], out.share[n] = first.x[i] + share, first.y[i], share
                n += one
                i += one
        if i == 0:
            amount = first.x[0]
        elif i == size:
            amount = first.x[i - one]
        else:
            run, rise = first.x[i] - first.x[i - one], first.y[i] - first.y[i - one]
            amount = first.x[i - one] + run * (y - first.y[i - one]) / rise
        out.x[n], out.y[n], out.share[n] = amount + x, y, x
        n += one
        last_x, last_y = x, y
    while i < size:
        out.x[n], out.y[n], out.share[n] = first.x[i] + last_x, first.y[i], last_x
        n += one
        i += one
    out.size = n


@kernel
def cut(curve: Record, low: float, high: float, out: Record) -> None:
    """Append the part of a curve from `low` to `high`, which must lie within it."""
    last = curve.size - 1
    i = 0
    while i <= last and curve.x[i] <= low:
        i += 1
    if i > last or i == 0:
        push(out, low, curve.y[min(i, last)])
        return
    push(out, low, _slope_at(curve, i, low))
    if high <= low:
        return
    n = out.size
    while i < last and curve.x[i] < high:
        x, y = curve.x[i], curve.y[i]
        out.x[n], out.y[n] = x, y
        # A point inside a vertical or a flat stretch says nothing, and is overwritten.
        upright = (x == curve.x[i - 1]) & (x == curve.x[i + 1])
        level = (y == curve.y[i - 1]) & (y == curve.y[i + 1])
        n += not (upright | level)
        i += 1
    out.x[n] = high
    out.y[n] = _slope_at(curve, i, high) if curve.x[i] > high else curve.y[i]
    out.size = n + 1


@kernel
def area(curve: Record, low: float, high: float) -> float:
    """What it costs to go from the amount `low` to `high`."""
    total = 0.0
    for i in range(1, curve.size):
        if curve.x[i - 1] >= high:
            break
        left, right = max(curve.x[i - 1], low), min(curve.x[i], high)
        if right > left:
            total += (right - left) * _slope_at(curve, i, (left + right) / 2)
    return total


@kernel
def integrate(curve: Record, first_cost: float) -> None:
    curve.cost[0] = first_cost
    for i in range(1, curve.size):
        curve.cost[i] = curve.cost[i - 1] + (curve.x[i] - curve.x[i - 1]) * (curve.y[i] + curve.y[i - 1]) / 2


@inline
def cost_from(curve: Record, i: int, x: float) -> tuple[int, float]:
    """The first point from i on that is not below x, and the cost at x."""
    while i < curve.size and curve.x[i] < x:
        i += 1
    if i == 0 or i == curve.size:
        return i, curve.cost[max(i - 1, 0)]
    return i, curve.cost[i - 1] + (x - curve.x[i - 1]) * _slope_at(curve, i, (x + curve.x[i - 1]) / 2)


@kernel
def cost_at(curve: Record, x: float) -> float:
    return cost_from(curve, 0, x)[1]


@kernel
def tangent(curve: Record, slope: float) -> tuple[float, float]:
    """The least amount at which the marginal cost reaches `slope`, and the cost there."""
    i = 0
    while i < curve.size and curve.y[i] < slope:
        i += 1
    if i == 0 or i == curve.size:
        return curve.x[max(i - 1, 0)], curve.cost[max(i - 1, 0)]
    run = (curve.x[i] - curve.x[i - 1]) * (slope - curve.y[i - 1]) / (curve.y[i] - curve.y[i - 1])
    return curve.x[i - 1] + run, curve.cost[i - 1] + run * (slope + curve.y[i - 1]) / 2


@kernel
def add(first: Record, second: Record, low: float, high: float, out: Record) -> None:
    """The sum of two costs from `low` to `high`, which must lie within both."""
    out.size, i, j, x = 0, 0, 0, low
    while x < high:
        while i < first.size - 1 and first.x[i] <= x:
            i += 1
        while j < second.size - 1 and second.x[j] <= x:
            j += 1
        end = min(first.x[i], second.x[j], high)
        push(out, x, _slope_at(first, i, x) + _slope_at(second, j, x))
        push(out, end, _slope_at(first, i, end) + _slope_at(second, j, end))
        x = end
    if out.size == 0:
        push(out, low, 0.0)


@kernel
def split(curve: Record, x: float, slope: float) -> tuple[float, float]:
    """On a combined curve, the second source's share of x, and the slope there that is nearest `slope`."""
    last = curve.size - 1
    i = 0
    while i < last and curve.x[i] < x - 1e-11:
        i += 1
    if i > 0 and curve.x[i] > x + 1e-11:
        part = (x - curve.x[i - 1]) / (curve.x[i] - curve.x[i - 1])
        return curve.share[i - 1] + part * (curve.share[i] - curve.share[i - 1]), _slope_at(curve, i, x)
    j = i
    while j < last and curve.x[j + 1] <= x + 1e-11:
        j += 1
    if i > 0:
        slope = max(slope, curve.y[i])
    if j < last:
        slope = min(slope, curve.y[j])
    return curve.share[i], slope


@kernel
def thin(curve: Record, most: int) -> None:
    """Drop points from the shortest stretches until at most `most` are left. Only cost is approximated."""
    least = (curve.x[curve.size - 1] - curve.x[0]) / most
    while curve.size > most:
        n = 1
        for i in range(1, curve.size):
            if i == curve.size - 1 or curve.x[i + 1] - curve.x[n - 1] > least:
                curve.x[n], curve.y[n] = curve.x[i], curve.y[i]
                n += 1
        curve.size = n
        least *= 2
