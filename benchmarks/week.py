"""A simulated week of rolling replans, on forecasts that are wrong.

python -m benchmarks.week [--homes N] [--season summer|winter] [--slot-minutes M] [--days D]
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
    return int(bool(week.broken))


if __name__ == "__main__":
    sys.exit(main())
