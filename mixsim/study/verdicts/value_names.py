"""Put the name that a printed value has in the CSV files, such as meeting_eta, into words."""

import re

from mixsim.measures.registry import BUILT_IN
from mixsim.study.results.grid import symbol

LANDMARKS = {
    "eta_star": "η*, beyond which the Bayes rule uses one cluster only",
    "eta_double_star": "η**, where the weighted densities peak equally high",
    "eta_largest_bayes_error": "η of the largest Bayes error",
    "largest_bayes_error": "the largest Bayes error",
    "eta_smallest_kmeans_error": "η of the smallest k-means error",
    "smallest_kmeans_error": "the smallest k-means error",
    "meeting_eta": "η at which the k-means and Bayes thresholds meet",
    "meeting_threshold": "the threshold at which they meet",
    "meeting_bayes_error": "the Bayes error where the thresholds meet",
    "meeting_kmeans_error": "the k-means error where the thresholds meet",
}
_MEASURES = {name: measure.title for name, measure in BUILT_IN.items() if "_" in name or name == "norms"}
_MEASURES["not_converged"] = "non-convergence"
_MEASURE = re.compile(rf"(?<!\S)({'|'.join(_MEASURES)}|chose_\d+)(?=[ :]|$)")
_LEVEL = re.compile(r" (?=[^\s=]+=)")  # the space before each level, as in " n=50"


def _measure_in_words(match: re.Match[str]) -> str:
    title = _MEASURES.get(match[1], f"share that chose K = {match[1].removeprefix('chose_')}")
    if match.start() == 0:
        return title
    return f"({title})"


def value_in_words(name: str) -> str:
    """Turn a name such as "mm eta=0.1 n=50" into "mm at η = 0.1, N = 50"."""
    if name in LANDMARKS:
        return LANDMARKS[name]
    subject, *levels = _LEVEL.split(name)
    subject = _MEASURE.sub(_measure_in_words, subject)
    if not levels:
        return subject
    pairs = [level.partition("=") for level in levels]
    return f"{subject} at {', '.join(f'{symbol(factor)} = {value}' for factor, _, value in pairs)}"


def listed_apart(names: list[str], most: int) -> str:
    """Join names that hold commas. A list of more than `most` ends with "and 5 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"and {len(names) - most + 1} more"]
    return "; ".join(names)
