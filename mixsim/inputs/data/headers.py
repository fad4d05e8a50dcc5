"""A header that does not look like one, since its names are numbers."""

import re

import numpy as np

from mixsim.inputs.data.numbers import is_missing, is_number, last_place, parse_column, sign_of


def shape_of(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell.strip()))


def numbers_are_names(first: list[str], rest: list[list[str]]) -> bool | None:
    """Whether a first row with numbers, such as years or doses, is a header. None if it may be either."""
    names, far, plainer, outside, short, odd_text, unlabelled = [], [], [], [], [], False, False
    for position, cell in enumerate(first):
        below = [
            cells[position] for cells in rest if position < len(cells) and not is_missing(cells[position])
        ]
        readings = {mark: parse_column([cell, *below], mark)[0] for mark in ".,"}
        mark, values = max(readings.items(), key=lambda reading: np.isfinite(reading[1]).sum())
        own, others = values[0], values[1:][np.isfinite(values[1:])]
        if len(below) < 5:
            continue
        if 2 * others.size < len(below) or np.isnan(own):
            shapes = set(map(shape_of, below))
            odd_text |= not is_missing(cell) and len(shapes) == 1 and shape_of(cell) not in shapes
            unlabelled |= not cell.strip() and len(below) == len(rest)
            continue
        names.append(own)
        far.append(abs(own - np.median(others)) > 2 * np.ptp(others))
        plainer.append(
            (cell.strip().isdecimal() and np.mean([text.strip().isdecimal() for text in below]) < 0.05)
            or (sign_of(cell) == "%" and not any(map(sign_of, below)))
        )
        outside.append(max(own - others.max(), others.min() - own) > np.ptp(others) / 2)
        places = [last_place(text, mark) for text in below if is_number(text)]
        short.append(len(places) >= 20 and np.mean(np.array(places) >= last_place(cell, mark)) < 0.25)
    if not names or len(set(names)) < len(names):
        return False
    years = all(name.is_integer() and 1800 <= name <= 2200 for name in names)
    steps = np.diff(names)
    even = len(names) > 2 - years and bool(np.allclose(steps, steps[0]))
    unlike = all(a or b for a, b in zip(far, plainer, strict=True))
    if (years and all(far)) or (unlike and (even or odd_text)) or (years and even and odd_text):
        return True
    if all(far) and (len(names) > 1 or all(plainer)):
        return None
    if all(outside) and (odd_text or unlabelled or (len(names) > 1 and all(short))):
        return None
    return None if (even and odd_text) or (len(names) > 1 and all(plainer)) else False
