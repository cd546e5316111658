"""A simulated week of rolling replans, on forecasts that are wrong.

python -m benchmarks.week [--homes N] [--season summer|winter] [--slot-minutes M] [--days D]
    [--seed S] [--cold-every N] [--reserve R] [--charge-now P]
"""

import argparse
import sys
from statistics import mean

from loadweave_sim.week import simulate_week


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=20)
    parser.add_argument("--season", choices=["summer", "winter"], default="summer")
    parser.add_argument("--slot-minutes", type=int, default=30)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cold-every", type=int, default=7, help="how often to solve cold as well")
    parser.add_argument("--reserve", type=float, help="such as 0.99")
    parser.add_argument(
        "--charge-now", type=float, default=0.0, help="the chance for a plugged-in car, each hour"
    )
    week = simulate_week(**vars(parser.parse_args()))
    warm, cold = zip(*week.pairs, strict=True)
    dearer = [100 * (one.objective - other.objective) / abs(other.objective) for one, other in week.pairs]
    over_half = sum(one.rounds > other.rounds / 2 for one, other in week.pairs)
    print(*week.broken, f"{len(week.replans)} replans, {len(week.broken)} device limits broken", sep="\n")
    print(f"{week.beyond_reach} limits missed by a device that was running flat out")
    print(f"{sum(not replan.feasible for replan in week.replans)} replans broke the grid limit")
    print(f"forecast errors pushed {week.connection_excess_kwh:.1f} kWh past connection limits")
    print(f"rounds: {mean(run.rounds for run in warm):.1f} warm, {mean(run.rounds for run in cold):.1f} cold")
    print(f"warm took over half the rounds in {over_half} of {len(week.pairs)} pairs")
    print(f"warm plans cost {mean(dearer):.2f}% more on average, and {max(dearer):.2f}% at most")
    kept = sum(kw <= limit_kw + 1e-6 for kw, limit_kw in zip(week.metered_kw, week.limit_kw, strict=True))
    print(
        f"{week.overrides} overrides; metered load kept the limit in {kept} of {len(week.metered_kw)} slots"
    )
    print(f"the reserve was {mean(week.reserve_kw):.1f} kW on average, of {mean(week.limit_kw):.1f} kW")
    print(
        f"metered load cost {week.cost:.2f}; "
        f"the mean plan's objective was {mean(each.objective for each in week.replans):.2f}"
    )
    return int(bool(week.broken))


if __name__ == "__main__":
    sys.exit(main())
