"""A benchmark's findings, as text and as CSV."""

import csv
import os
import platform
from dataclasses import dataclass
from pathlib import Path

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    formats: dict[str, str]
    """The format of each column, by heading."""
    rows: list[dict[str, Cell]]

    def markdown(self) -> str:
        def line(cells: list[str]) -> str:
            return f"| {' | '.join(cells)} |"

        body = [
            line(
                [
                    "–" if row.get(name) is None else format(row[name], spec)
                    for name, spec in self.formats.items()
                ]
            )
            for row in self.rows
        ]
        rule = line(["---:" if spec else "---" for spec in self.formats.values()])
        return "\n".join([f"## {self.title}", "", line(list(self.formats)), rule, *body, ""])

    def write_csv(self, folder: Path) -> None:
        with (folder / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(self.formats), extrasaction="ignore")
            writer.writeheader()
            writer.writerows(self.rows)


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
