"""A stored config in words."""

from typing import Any

from mixsim.core.values import plain
from mixsim.methods.registry import BUILT_IN
from mixsim.outputs.text import counted, level, listed

_FACTORS = {
    "eta": "The first weight, η",
    "weights": "Weights",
    "counts": "Fixed cluster sizes",
    "separation": "Mahalanobis distance between the closest means",
    "bayes_error": "The means are parted until the Bayes error is",
    "correlation": "Correlation between variables",
    "df": "The components are t, with degrees of freedom",
    "contamination": "Share of contamination",
    "persistence": "Autocorrelation of the labels",
    "n": "Sample size",
    "categories": "Ordered categories a variable, 0 for continuous",
}


def compact(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + ", ".join(f"{key} {compact(item)}" for key, item in value.items()) + ")"
    if isinstance(value, list):
        return compact(value[0]) if len(value) == 1 else "(" + ", ".join(map(compact, value)) + ")"
    return str(value).lower() if isinstance(value, bool) else level(value)


def method_in_words(label: str, name: str, options: dict[str, Any]) -> str:
    """With the options that are away from their defaults. run.json has them all."""
    method = BUILT_IN.get(name)
    defaults = plain(method.options()) if method else {}
    own = {key: value for key, value in options.items() if key != "method" and value != defaults.get(key)}
    if isinstance(start := own.get("start"), dict) and isinstance(usual := defaults.get("start"), dict):
        own["start"] = {key: value for key, value in start.items() if value != usual.get(key)}
    words = method.title if method else f"the added method {name}"
    return f"{label} is {words}" + f", with {compact(own)[1:-1]}" * bool(own)


def _drawn(keys: dict[str, Any]) -> list[str]:
    sentences = []
    if components := keys.get("components"):
        p = len(components[0]["mean"])
        each = "; ".join(compact(component)[1:-1] for component in components)
        start = f"A mixture of {counted(len(components), 'normal component')} in {counted(p, 'dimension')}"
        sentences.append(f"{start}: {each}" if len(each) < 300 else start)
    if keys.get("generator"):
        sentences.append(
            f"Drawn by the generator {keys['generator']} {compact(keys.get('options', {}))}".removesuffix(
                " ()"
            )
        )
    sentences += [
        f"{words}: {listed(map(compact, keys[key]))}" for key, words in _FACTORS.items() if keys.get(key)
    ]
    return sentences + ["Cluster sizes are fixed"] * (keys.get("sizes") == "fixed")


def populations(config: dict[str, Any]) -> str:
    scenarios, sentences = config.get("scenarios") or {}, []
    if len(scenarios) > 4:
        factors = [keys.get("factors", {}) for keys in scenarios.values()]
        names = dict.fromkeys(name for own in factors for name in own)
        levels = [
            f"{name} ({listed(dict.fromkeys(own[name] for own in factors if name in own))})" for name in names
        ]
        sentences.append(
            f"{len(scenarios)} scenarios"
            + f", by {listed(levels)}" * bool(levels)
            + ". run.json, below, has each"
        )
    else:
        sentences += [". ".join([f"Scenario {name}", *_drawn(keys)]) for name, keys in scenarios.items()]
    return ". ".join(sentences + _drawn(config)) + "."
