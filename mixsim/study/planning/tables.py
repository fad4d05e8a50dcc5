"""Lay out the answers as plan.csv, and every estimate behind them as curve.csv."""

import math
from typing import Any

import pandas as pd

from mixsim.study.planning.curve import Point
from mixsim.study.planning.question import Question
from mixsim.study.planning.simulation import Subject

_PLAN_COLUMNS = {
    "n": "Int64",
    "lower": "Int64",
    "upper": "Int64",
    "estimate": "float64",
    "mcse": "float64",
    "outcome": "str",
    "estimated_at": "Int64",
    "replicates": "int64",
    "failures": "int64",
    "falls_from": "Int64",
    "falls_to": "Int64",
    "bayes_emcr": "float64",
}
_NO_POINT = Point(0, math.nan, math.nan, 0)


def _levels(question: Question, subject: Subject) -> dict[str, Any]:
    return {name: subject.cell.factors[name] for name in question.factors} | {"method": subject.label}


def plan_frame(question: Question, subjects: list[Subject]) -> pd.DataFrame:
    """Return plan.csv, with one row for each method in each cell."""
    rows = []
    for subject in subjects:
        answer = subject.answer()
        row = _levels(question, subject) | (answer.point or _NO_POINT)._asdict()
        row |= {"n": answer.n, "lower": answer.lower, "upper": answer.upper, "outcome": answer.outcome.value}
        row["bayes_emcr"] = question.bayes_bound(subject.cell)
        if answer.point is None:
            row["failures"] = sum(point.failures for point in subject.search.points.values())
        else:
            row["estimated_at"] = answer.point.n
        if answer.fall is not None:
            row |= {"falls_from": answer.fall.peak.n, "falls_to": answer.fall.trough.n}
        rows.append(row)
    return pd.DataFrame(rows, columns=[*question.factors, "method", *_PLAN_COLUMNS]).astype(_PLAN_COLUMNS)


def curve_frame(question: Question, subjects: list[Subject]) -> pd.DataFrame:
    """Return curve.csv, with one row for each sample size that each search tried."""
    rows = []
    for subject in subjects:
        rows += [_levels(question, subject) | one._asdict() for one in sorted(subject.search.points.values())]
    return pd.DataFrame(rows, columns=[*question.factors, "method", *Point._fields])
