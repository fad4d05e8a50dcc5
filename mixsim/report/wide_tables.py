"""Split a table that is too wide for a terminal or a printed page into parts, by columns."""

from mixsim.report.blocks import PRINTED, REFERENCE

_ROWS_TO_INSPECT = 50
_MOST_ROOM_FOR_KEYS = 0.6  # as a share of the width


def split_columns(header: list[str], rows: list[list[str]], widths: list[int], room: int) -> list[list[int]]:
    """Return the columns of each part, so that the `widths` of a part's columns fit in `room`.

    The key columns, which name a row, are repeated at the left of every part.
    """
    keys = _count_key_columns(rows, widths, room)
    room_for_values = room - sum(widths[:keys])
    good_starts = _good_starts(header)
    parts = []
    first = keys
    while first < len(widths):
        stop = first + 1
        while stop < len(widths) and sum(widths[first : stop + 1]) <= room_for_values:
            stop += 1
        if stop < len(widths):
            stop = max((column for column in good_starts if first < column <= stop), default=stop)
        parts.append([*range(keys), *range(first, stop)])
        first = stop
    return parts


def _count_key_columns(rows: list[list[str]], widths: list[int], room: int) -> int:
    """Count the columns before the first estimate, which shows a standard error in parentheses."""
    keys = 1
    for column in range(len(widths)):
        if any("(" in row[column] for row in rows[:_ROWS_TO_INSPECT]):
            keys = max(1, column)
            break
    keys = min(keys, len(widths) - 1)
    while keys > 0 and sum(widths[:keys]) > _MOST_ROOM_FOR_KEYS * room:
        keys -= 1
    return keys


def _good_starts(header: list[str]) -> list[int]:
    """Return the columns at which a part may start without separating columns that belong together."""
    group_starts = [column for column, name in enumerate(header) if ": " in name]  # as in "em: Time (ms)"
    if len(group_starts) > 1:
        return group_starts
    # The paper's value stays beside ours.
    return [column for column, name in enumerate(header) if name not in (PRINTED, REFERENCE)]
