"""What a run shows the user: a progress bar, and then a summary."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from loadweave.result import Iteration, NetworkResult, Result, Totals

_MOST_LISTED = 10
_MOST_BINDING = 3


def notify(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(max_rounds: int | None) -> Iterator[Callable[[Iteration], None] | None]:
    """Yields what to call after each round, or None if no terminal is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("starting", total=max_rounds)

        def show(iteration: Iteration) -> None:
            best = "over the grid limit" if iteration.best is None else f"best {iteration.best:,.2f}"
            text = f"round {iteration.round}, {count(iteration.answered, 'home')}, {best}"
            bar.update(task, completed=iteration.round, description=text)

        yield show


def summary(result: Result, homes: int) -> str:
    horizon = result.horizon
    lines = [
        f"{count(homes, 'home')}, {count(horizon.slots, 'slot')} of {horizon.slot_minutes} minutes: "
        f"{result.algorithm}, {count(result.rounds, 'round')}, {result.seconds:.1f} s",
        "",
        *_table(result),
        "",
    ]
    lines += _comparison(result, homes)
    lines += _network(result.network) if result.network else []
    if result.lower_bound is not None:
        gap = "" if result.gap is None else f", so at most {result.gap:.3%} from the optimum"
        lines.append(f"Proved lower bound: {result.lower_bound:,.4f}{gap}")
    elif result.no_bound_reason:
        lines.append(f"No lower bound: {result.no_bound_reason}")
    if result.stopped_by == "time_budget":
        lines.append("The time budget ran out; this is the best schedule so far.")
    if result.fallbacks:
        lines.append(f"{count(result.fallbacks, 'solve')} fell back to the exact solver.")
    notes = [f"Unconfirmed: {home.household}: assumed {home.assumed}" for home in result.unconfirmed]
    for warning in result.warnings:
        where = "/".join(filter(None, (warning.household, warning.device))) or warning.place or "fleet"
        notes.append(f"Warning: {where}: {warning.code}: {warning.message}")
    lines += notes[:_MOST_LISTED]
    if len(notes) > _MOST_LISTED:
        lines.append(f"... and {len(notes) - _MOST_LISTED:,} more in the result.")
    return "\n".join(lines).rstrip()


def _table(result: Result) -> Iterator[str]:
    against, title = (result.alone, "alone") if result.alone else (result.uncoordinated, "uncoordinated")
    before = _figures(against, result.own_costs) if against else {}
    yield f"{'':12}{'coordinated':>15}" + (f"{title:>15}{'change':>10}" if before else "")
    for name, value in _figures(result, result.own_costs).items():
        line = f"{name:12}{value:>15,.2f}"
        yield f"{line}{before[name]:>15,.2f}{_change(value, before[name]):>10}" if before else line


def _change(now: float, before: float) -> str:
    """A share of next to nothing, of a credit, or across a change of sign would mislead."""
    return (
        f"{now / before - 1:+.1%}" if before >= 0.005 and now >= 0 else f"{round(now - before, 2) + 0:+,.2f}"
    )


def _comparison(result: Result, homes: int) -> Iterator[str]:
    if result.alone:
        some = "" if result.alone.homes == homes else f" (known for {result.alone.homes:,} of the homes)"
        yield f"Alone is each home by itself at the market's prices{some}."
    if flat := result.alone and result.uncoordinated:
        objective = flat.cost + flat.discomfort
        yield f"At a flat price (uncoordinated): objective {objective:,.2f}, peak {flat.peak_kw:,.2f} kW."
    if settled := result.settlement:
        yield f"The aggregator saves {settled.saving:,.2f} and pays the homes {settled.payments:,.2f}."
        yield settled.note


def _network(network: NetworkResult) -> Iterator[str]:
    for name, unit in (
        ("lowest_voltage_pu", "{:.3f} pu"),
        ("highest_voltage_pu", "{:.3f} pu"),
        ("highest_loading", "{:.1%}"),
    ):
        if now := getattr(network.coordinated, name, None):
            alone = getattr(network.alone, name, None)
            label = name.removesuffix("_pu").replace("_", " ").capitalize()
            before = f" (alone {unit.format(alone.value)})" if alone else ""
            yield f"{label}: {unit.format(now.value)} at {now.place}{before}."
    if network.binding:
        yield f"Limits of the network that bind: {len(network.binding):,}. The dearest:"
    for limit in network.binding[:_MOST_BINDING]:
        price, slots = max(limit.shadow_prices), count(len(limit.slots), "slot")
        yield f"  {limit.place}: {limit.kind.replace('_', ' ')}, in {slots}, up to {price:.3f} per kWh"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _figures(totals: Totals | Result, own_costs: bool) -> dict[str, float]:
    return {
        "cost": totals.cost,
        "homes' costs" if own_costs else "discomfort": totals.discomfort,
        "objective": totals.cost + totals.discomfort,
        "peak kW": totals.peak_kw,
    }
