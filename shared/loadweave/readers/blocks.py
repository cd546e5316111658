"""Files with several blocks of rows: pages of one table, meters one after another, or different tables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from loadweave.errors import InputError
from loadweave.readers.frame import Frame, find_frame, headings_above, names_times
from loadweave.readers.stamps import parse_stamps
from loadweave.readers.table import Row, check_cell_count, squash
from loadweave.readers.units import unit_in

_MAX_TABLES = 200


def find_frames(rows: list[Row]) -> list[Frame]:
    """A frame for each block, under the headings that stand above it."""
    first = find_frame(rows)
    dated = {row.line for row in first.rows}
    frames: list[Frame] = []
    above: list[Row] = []
    for is_dated, run in groupby(rows, lambda row: row.line in dated):
        if not is_dated:
            above = list(run)
        elif not frames:
            frames.append(replace(first, rows=list(run)))
        else:
            frames.append(_next_block(frames[-1], above, list(run)))
    return frames


def _next_block(before: Frame, above: list[Row], rows: list[Row]) -> Frame:
    """Under a note or a subtotal, the earlier headings still hold."""
    date = before.dates[0]
    headings = headings_above(list(above), date)[1]
    over_dates = Row(0, headings).cell(date)
    is_heading = over_dates == Row(0, before.headings).cell(date) != "" or names_times(over_dates)
    is_heading |= any(map(unit_in, headings)) and not any(cell[:1].isdigit() for cell in headings)
    if headings == before.headings or not is_heading:
        return replace(before, rows=rows)
    return replace(find_frame(above + rows), titles=before.titles)


def joined(frames: list[Frame]) -> list[Frame]:
    """One frame for each set of headings. Blocks that disagree about a time stay apart inside it."""
    kinds: dict[tuple[str, ...], list[Frame]] = {}
    for frame in frames:
        names = _names(frame)
        kinds.setdefault(tuple(sorted(names) if len(set(names)) == len(names) else names), []).append(frame)
    if len(kinds) > _MAX_TABLES:
        raise InputError(f"holds more than {_MAX_TABLES} tables; cut it to what the run needs")
    whole = [_join([_in_order_of(alike[0], frame) for frame in alike]) for alike in kinds.values()]
    # A lone row, such as the weather now, is no rival of a series.
    return [frame for frame in whole if len(frame.rows) > 1] or whole


def _names(frame: Frame) -> list[str]:
    names = [squash(heading) for heading in frame.headings]
    while names and not names[-1]:
        names.pop()
    return names


def _in_order_of(model: Frame, frame: Frame) -> Frame:
    names, wanted = _names(frame), _names(model)
    if names == wanted:
        return frame
    order = [names.index(name) for name in wanted]
    rows = [Row(row.line, [*map(row.cell, order), *row.cells[len(order) :]]) for row in frame.rows]
    return replace(model, rows=rows, name=frame.name)


def _join(frames: list[Frame]) -> Frame:
    if len(frames) == 1:
        return frames[0]
    longest = max(frames, key=lambda frame: len(frame.rows))
    frames = [frame for frame in frames if len(frame.rows) > 1 or not _lies_within(frame, longest)]
    rows = [row for frame in frames for row in frame.rows]
    check_cell_count(len(rows) * max(len(row.cells) for row in rows))
    whole = replace(frames[0], rows=rows)
    blocks = list(_layers(frames, iter(whole.time_texts())))
    return replace(whole, blocks=blocks) if len(set(blocks)) > 1 else whole


def _lies_within(lone: Frame, other: Frame) -> bool:
    texts = tuple(row.cell(other.dates[0]) for row in (other.rows[0], lone.rows[0], other.rows[-1]))
    try:
        first, middle, last = parse_stamps(texts, (0, 0, 0), None, False).wall_s
    except InputError:  # If it matters, the whole column shows it.
        return False
    return bool(first < middle < last)


def _layers(frames: list[Frame], times: Iterator[str]) -> Iterator[str]:
    """For each row: the name of the first run of blocks that its own block does not contradict."""
    layers: list[tuple[str, dict[str, list[list[str]]]]] = []
    for frame in frames:
        own: dict[str, list[list[str]]] = {}
        for row in frame.rows:
            own.setdefault(next(times), []).append(row.cells)
        for name, held in layers:  # noqa: B007
            if all(held.get(time, cells) == cells for time, cells in own.items()):
                held.update(own)
                break
        else:
            if len(layers) == _MAX_TABLES:
                raise InputError(f"holds more than {_MAX_TABLES} blocks for the same times; cut it")
            is_new = frame.name and all(frame.name != name for name, _ in layers)
            name = frame.name if is_new else f"block {len(layers) + 1}"
            layers.append((name, own))
        yield from [name] * len(frame.rows)
