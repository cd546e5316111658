"""The paper's figures: primal and dual by round, and time by size."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from plotly.graph_objects import Figure

from loadweave.result import Iteration
from loadweave_sim.bench.tables import Table
from loadweave_sim.direct import schedule


def by_round(scenario: Path, algorithms: Sequence[str]) -> Figure:
    figure, best = Figure(), []
    for algorithm in algorithms:
        history: list[Iteration] = []
        best.append(schedule(scenario, algorithm=algorithm, on_round=history.append).objective)
        rounds = [iteration.round for iteration in history]
        for name, dash in (("primal", "solid"), ("dual", "dot")):
            values = [getattr(iteration, name) for iteration in history]
            figure.add_scatter(x=rounds, y=values, name=f"{algorithm}: {name}", line_dash=dash)
    least = min(best)
    span = [least - 0.25 * abs(least), least + 0.5 * abs(least)]
    return figure.update_layout(
        title="Primal and dual by round",
        xaxis_title="Round",
        yaxis_title="Objective (money)",
        yaxis_range=span,
    )


def by_size(fleets: Table) -> Figure:
    figure, lines = Figure(), defaultdict(list)
    for row in fleets.rows:
        lines[f"{row['algorithm']}, {row['fleet']}"].append((row["homes"], row["seconds"]))
    for name, points in lines.items():
        figure.add_scatter(
            x=[x for x, _ in points], y=[y for _, y in points], name=name, mode="lines+markers"
        )
    figure.update_xaxes(title="Homes", type="log").update_yaxes(title="Time (s)", type="log")
    return figure.update_layout(title="Time by size, from command start to result file")


def write(figures: Sequence[Figure], path: Path) -> None:
    """One page that needs no network."""
    parts = [
        figure.update_layout(template="plotly_white", height=480).to_html(
            full_html=False, include_plotlyjs=not number
        )
        for number, figure in enumerate(figures)
    ]
    head = '<!doctype html><meta charset="utf-8"><title>Loadweave benchmark</title>'
    path.write_text(head + "".join(parts), encoding="utf-8")
