"""A config's scenarios: each named one laid over the top level, and expanded by its generator."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from mixsim.core.fingerprint import code_digest
from mixsim.core.values import KeyPath, Misplaced, plain
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import ScenarioConfig, StudyConfig
from mixsim.inputs.plugins import Catalogue
from mixsim.scenarios.base import Setting
from mixsim.scenarios.mixture_keys import RIVALS, MixtureKeys
from mixsim.scenarios.registry import DEFAULT

MOST_NUMBERS = 10**8  # n times the larger of the dimension and the number of components
_RIVALS = (*RIVALS, ("counts", "n"), ("generator", "components"), ("options", "components"))
# Columns of the output files, which no factor may be called.
_TAKEN = {"eta", "n", "scenario", "method", "versus", "measure", "estimate", "mcse", "replicates", "failures"}
_TAKEN |= {"ratio", "ratio_mcse", "replicate", "flags", "experiment", "bayes_emcr", "bayes_emcr_se", "note"}
_TAKEN |= {"printed", "paper", "table", "cell", "published", "ours", "z", "verdict", "outcome", "reason"}
_TAKEN |= {"rounding", "reading", "seed"}


@dataclass(frozen=True)
class Drawn:
    setting: Setting
    categories: list[int] | None
    version: str  # of the generator's code
    own_version: str | None  # the same, if the generator is the user's


def given_keys(scenario: ScenarioConfig) -> dict[str, Any]:
    """Those that the config states, defaults included, since they override the top level's."""
    keys = scenario.model_fields_set & ScenarioConfig.model_fields.keys()
    return {key: value for key, value in plain(scenario).items() if key in keys}


def _laid_over(top: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    displaced = {key for pair in _RIVALS if own.keys() & pair for key in pair}
    kept = {key: value for key, value in top.items() if key not in displaced}
    return kept | own | {"factors": top.get("factors", {}) | own.get("factors", {})}


def _check_sizes(setting: Setting) -> None:
    if not setting.sizes:
        raise Misplaced(("n",), "this key is required. Add it.")
    least = max(setting.population.clusters, 2)
    largest = MOST_NUMBERS // max(least, setting.population.dimension)
    for n in setting.sizes:
        if not least <= n <= largest:
            key = "counts" if "counts" in setting.factors else "n"
            raise Misplaced((key,), f"{n:,} is out of range. Use {least} to {largest:,}.")


def _expand(document: Document, keys: dict[str, Any], own: set[str], catalogue: Catalogue) -> Iterator[Drawn]:
    name = keys.get("generator", DEFAULT)
    with document.blame("generator"):
        generator = catalogue.generators[name]
    flat = {key: value for key, value in keys.items() if key in generator.options.model_fields}
    for key in sorted(own & MixtureKeys.model_fields.keys() - flat.keys()):
        raise document.error((key,), f"the generator {name} does not read this. Give it `options` instead.")
    inside: KeyPath = () if name == DEFAULT else ("options",)
    options = document.validate(generator.options, flat | keys.get("options", {}), inside)
    if inside and "n" not in keys:
        raise document.error(("n",), "this key is required. Add it.")
    with document.blame(*inside):
        settings = list(generator.settings(options, keys.get("n", [])))
    version = generator.version or code_digest(generator.settings.__module__)
    for setting in settings:
        with document.blame():
            _check_sizes(setting)
        for factor in keys["factors"]:
            if factor in _TAKEN or factor in {*setting.factors, "categories"} - {"weights", "counts"}:
                raise document.error(("factors", factor), "the output has a column of this name. Rename it.")
        identity = setting.identity | ({"generator": name} if inside else {})
        shown = replace(
            setting, factors=keys["factors"] | setting.factors | keys["factors"], identity=identity
        )
        yield Drawn(shown, keys.get("categories"), version, generator.version)


def scenarios_of(document: Document, config: StudyConfig, catalogue: Catalogue) -> Iterator[Drawn]:
    top = given_keys(config)
    if not config.scenarios:
        yield from _expand(document, _laid_over(top, {}), set(top), catalogue)
    for name, scenario in (config.scenarios or {}).items():
        own = given_keys(scenario)
        keys = _laid_over(top, own)
        within = document.within(("scenarios", name), inherited=top.keys() - own)
        for drawn in _expand(within, keys, set(own), catalogue):
            yield replace(
                drawn, setting=replace(drawn.setting, factors={"scenario": name} | drawn.setting.factors)
            )
