"""Put the scenarios and methods of a stored config into words."""

from typing import Any

from mixsim.core.values import plain
from mixsim.methods.registry import BUILT_IN, is_built_in
from mixsim.report.text import counted, level, listed
from mixsim.scenarios.mixture_keys import RANDOM

_MOST_SCENARIOS_DESCRIBED = 4
_LONGEST_DESCRIPTION = 300  # in characters, of a mixture's components
_NAMED_IN_TITLE = ("kmeans", "ward", "bayes")  # a reader knows these labels from the method's title
_OPTION_PHRASES = {
    ("start", "optimal"): "solved for its global optimum",
    ("start", "random"): "started at random",
    ("start", "kmeans++"): "started by k-means++",
    ("start", "hierarchical"): "started from an agglomeration",
    ("start", "median"): "started from a split at the median",
    ("covariance", "equal"): "with equal covariances",
    ("covariance", "unequal"): "with unequal covariances",
    ("algorithm", "hartigan"): "by Hartigan's algorithm",
    ("like", "mclust"): "with the defaults of mclust",
    ("like", "sklearn"): "with the defaults of scikit-learn",
    ("missing", "use"): "using the incomplete rows",
    ("scale", True): "on standardised variables",
    ("tails", "t"): "with t components in place of normal ones",
}
_CRITERIA = {
    "aicc": "AICc",
    "blrt": "bootstrap likelihood-ratio tests",
    "silhouette": "the silhouette",
    "calinski_harabasz": "the Calinski-Harabasz index",
    "gap": "the gap statistic",
}
_FACTORS = {
    "layout": "Layout of the clusters",
    "clusters": "Number of clusters",
    "dimensions": "Number of variables",
    "eta": "The first weight, η",
    "weights": "Weights",
    "counts": "Fixed cluster sizes",
    "separation": "Mahalanobis distance between the closest means",
    "bayes_error": "The means are parted until the Bayes error is",
    "overlap": "Mean overlap of two clusters",
    "correlation": "Correlation between variables",
    "df": "The components are t, with degrees of freedom",
    "contamination": "Share of contamination",
    "persistence": "Autocorrelation of the labels",
    "skew": "Skew of each variable within a cluster",
    "kurtosis": "Excess kurtosis of each variable within a cluster",
    "background": "Share of points that are uniform background",
    "missing": "Probability that a cell is missing",
    "n": "Sample size",
    "categories": "Ordered categories a variable, 0 for continuous",
}


def compact(value: Any) -> str:
    """Return any config value as short text, such as "(mean 0, sd 1)"."""
    if isinstance(value, dict):
        return f"({_keys_and_values(value)})"
    if isinstance(value, list) and len(value) == 1:
        return compact(value[0])
    if isinstance(value, list):
        return f"({', '.join(map(compact, value))})"
    if isinstance(value, bool):
        return str(value).lower()
    return level(value)


def _keys_and_values(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} {compact(value)}" for key, value in values.items())


def method_in_words(label: str, name: str, options: dict[str, Any]) -> str:
    """Describe a method and the options that differ from their defaults, after its label if that is new."""
    if not is_built_in(name, options):
        words = f"your own method {name}"
        changed = dict(options)
    else:
        changed = _without_defaults(options, plain(BUILT_IN[name].options()))
        words = ", ".join([BUILT_IN[name].title, *_option_phrases(changed, options)])
    changed.pop("method", None)
    if changed:
        words += f" ({_settings(changed)})"
    if label == name and (name in _NAMED_IN_TITLE or not is_built_in(name, options)):
        return words
    return f"{label}: {words}"


def _option_phrases(changed: dict[str, Any], options: dict[str, Any]) -> list[str]:
    """Put the commonest options into words, and take those out of `changed`."""
    phrases = []
    start = changed.get("start")
    if isinstance(start, dict) and list(start) == ["rule"]:
        changed["start"] = start["rule"]
    elif isinstance(start, dict) and start.get("rule") == "kmeans":  # given values bring this rule with them
        changed["start"] = {part: value for part, value in start.items() if part != "rule"}
    for (key, value), phrase in _OPTION_PHRASES.items():
        if changed.get(key) == value:
            del changed[key]
            phrases.append(phrase)
    choices = changed.get("clusters")
    if isinstance(choices, list) and len(choices) > 1:
        del changed["clusters"]
        among = listed(choices)
        if choices == list(range(choices[0], choices[-1] + 1)):
            among = f"{choices[0]} to {choices[-1]}"
        phrase = f"choosing among {among} clusters"
        criterion = options.get("criterion")
        if criterion:
            changed.pop("criterion", None)
            phrase += f" by {_CRITERIA.get(criterion, criterion.upper())}"
        phrases.append(phrase)
    if isinstance(changed.get("restarts"), int):
        phrases.append(f"with {counted(changed.pop('restarts'), 'start')}")
    return phrases


def _settings(values: dict[str, Any], prefix: str = "") -> str:
    """List options as `--set` would name them, as in "tolerance = 1e-05, start.means = (0.5, 4)"."""
    parts = []
    for key, value in values.items():
        if isinstance(value, dict) and value:
            parts.append(_settings(value, f"{prefix}{key}."))
        else:
            parts.append(f"{prefix}{key} = {compact(value)}")
    return ", ".join(parts)


def _without_defaults(options: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Drop the options that have their default values, in nested options too.

    Stored options are compared as they stand. Validating them would rewrite the user's own spelling, which
    the run.json of a sweep keeps.
    """
    changed = {}
    for key, value in options.items():
        default = defaults.get(key)
        if value == default:
            continue
        if isinstance(value, dict) and isinstance(default, dict):
            changed[key] = _without_defaults(value, default)
        else:
            changed[key] = value
    return changed


def populations(config: dict[str, Any]) -> str:
    """Describe what a config draws its samples from: each named scenario, and then what they all share."""
    scenarios = config.get("scenarios") or {}
    sentences = []
    if len(scenarios) > _MOST_SCENARIOS_DESCRIBED:
        sentences += [_count_scenarios(scenarios), "run.json, below, has each"]
    else:
        for name, scenario in scenarios.items():
            sentences += [f"Scenario {name}", *_scenario_sentences(scenario)]
    sentences += _scenario_sentences(config)
    return ". ".join(sentences) + "."


def _count_scenarios(scenarios: dict[str, Any]) -> str:
    """Say how many scenarios there are, and which levels of the user's factors they have."""
    levels: dict[str, list[Any]] = {}
    for scenario in scenarios.values():
        for factor, value in scenario.get("factors", {}).items():
            levels.setdefault(factor, []).append(value)
    sentence = f"{len(scenarios)} scenarios"
    if levels:
        factors = [f"{factor} ({listed(dict.fromkeys(values))})" for factor, values in levels.items()]
        sentence += f", by {listed(factors)}"
    return sentence


def _scenario_sentences(scenario: dict[str, Any]) -> list[str]:
    """Return a sentence, without its full stop, for each key of a scenario that is set."""
    sentences = []
    if scenario.get("components"):
        is_shaped = bool(scenario.get("skew") or scenario.get("kurtosis"))
        sentences.append(_mixture_sentence(scenario["components"], is_shaped))
    if scenario.get("generator"):
        sentence = f"Drawn by the generator {scenario['generator']}"
        if scenario.get("options"):
            sentence += f" {compact(scenario['options'])}"
        sentences.append(sentence)
    for key, words in _FACTORS.items():
        if scenario.get(key):
            sentences.append(f"{words}: {listed(map(compact, scenario[key]))}")
    layouts = set(scenario.get("layout") or [])
    if layouts - {RANDOM}:
        sentences.append("A fixed layout starts from spherical normal clusters with unit variances")
    if RANDOM in layouts:
        sentences.append(
            "The random layout draws new means and covariances in each replicate (Maitra & Melnykov 2010)"
        )
    if scenario.get("sizes") == "fixed":
        sentences.append("Cluster sizes are fixed")
    return sentences


def _mixture_sentence(components: list[dict[str, Any]], is_shaped: bool) -> str:
    dimensions = counted(len(components[0]["mean"]), "dimension")
    noun = "normal component"
    if is_shaped:
        noun = "component"
    sentence = f"A mixture of {counted(len(components), noun)} in {dimensions}"
    if len(components) == 1:
        sentence = f"One {noun} in {dimensions}"
    description = "; ".join(map(_keys_and_values, components))
    if len(description) < _LONGEST_DESCRIPTION:
        sentence += f": {description}"
    return sentence
