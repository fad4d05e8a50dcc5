"""Expand a config's scenarios into settings. A named scenario inherits the keys of the top level."""

from collections.abc import Iterable, Iterator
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
# A named scenario that gives either key of a pair inherits neither of them.
_RIVALS = (*RIVALS, ("counts", "n"), ("generator", "components"), ("options", "components"))
# Columns of the output files, which no factor may be called.
_TAKEN = {"eta", "n", "scenario", "method", "versus", "measure", "estimate", "mcse", "replicates", "failures"}
_TAKEN |= {"ratio", "ratio_mcse", "replicate", "flags", "experiment", "bayes_emcr", "bayes_emcr_se", "note"}
_TAKEN |= {"printed", "paper", "table", "cell", "published", "ours", "z", "verdict", "outcome", "reason"}
_TAKEN |= {"rounding", "reading", "seed"}


@dataclass(frozen=True)
class ConfiguredSetting:
    """This is a generator's setting, with what else the design needs to know about it."""

    setting: Setting
    categories: list[int] | None  # the levels of the factor `categories`, if the config has it
    version: str  # a digest of the generator's code
    own_version: str | None  # the same, if the generator is the user's


def given_keys(scenario: ScenarioConfig) -> dict[str, Any]:
    """Return the keys that the config states. A stated default counts, since it overrides the top level."""
    keys = scenario.model_fields_set & ScenarioConfig.model_fields.keys()
    return {key: value for key, value in plain(scenario).items() if key in keys}


def _with_inherited(top: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return a scenario's own keys, together with those that it inherits from the top level."""
    displaced: set[str] = set()
    for pair in _RIVALS:
        if own.keys() & pair:
            displaced.update(pair)
    inherited = {key: value for key, value in top.items() if key not in displaced}
    factors = top.get("factors", {}) | own.get("factors", {})
    return inherited | own | {"factors": factors}


def _check_sizes(setting: Setting) -> None:
    """Refuse a sample size that is missing, too small for the clusters, or too large for memory."""
    if not setting.sizes:
        raise Misplaced(("n",), "this key is required. Add it.")
    least = max(setting.population.clusters, 2)
    largest = MOST_NUMBERS // max(least, setting.population.dimension)
    key = "n"
    if "counts" in setting.factors:
        key = "counts"
    for n in setting.sizes:
        if not least <= n <= largest:
            raise Misplaced((key,), f"{n:,} is out of range. Use {least} to {largest:,}.")


def _check_factor_names(document: Document, names: Iterable[str], setting: Setting) -> None:
    """Refuse a factor of the user's that has the name of another column of the output."""
    generated = {*setting.factors, "categories"} - {"weights", "counts"}
    for name in names:
        if name in _TAKEN or name in generated:
            raise document.error(("factors", name), "the output has a column of this name. Rename it.")


def _expand(
    document: Document, keys: dict[str, Any], own: set[str], catalogue: Catalogue
) -> Iterator[ConfiguredSetting]:
    """Yield the settings of one scenario. `own` names those of its `keys` that are not inherited."""
    name = keys.get("generator", DEFAULT)
    with document.blame("generator"):
        generator = catalogue.generators[name]
    accepted = {key: value for key, value in keys.items() if key in generator.options.model_fields}
    ignored = (own & MixtureKeys.model_fields.keys()) - accepted.keys()
    if ignored:
        raise document.error(
            (min(ignored),), f"the generator {name} does not read this. Give it `options` instead."
        )
    options_path: KeyPath = ()
    if name != DEFAULT:
        options_path = ("options",)
    options = document.validate(generator.options, accepted | keys.get("options", {}), options_path)
    if name != DEFAULT and "n" not in keys:
        raise document.error(("n",), "this key is required. Add it.")
    with document.blame(*options_path):
        settings = list(generator.settings(options, keys.get("n", [])))
    version = generator.version or code_digest(generator.settings.__module__)
    for setting in settings:
        with document.blame():
            _check_sizes(setting)
        _check_factor_names(document, keys["factors"], setting)
        identity = dict(setting.identity)
        if name != DEFAULT:
            identity["generator"] = name
        # The user's factors come first among the columns, and their values win.
        factors = keys["factors"] | setting.factors | keys["factors"]
        setting = replace(setting, factors=factors, identity=identity)
        yield ConfiguredSetting(setting, keys.get("categories"), version, generator.version)


def scenarios_of(
    document: Document, config: StudyConfig, catalogue: Catalogue
) -> Iterator[ConfiguredSetting]:
    """Yield the settings of each named scenario, or those of the top level if the config names none."""
    top = given_keys(config)
    if not config.scenarios:
        yield from _expand(document, _with_inherited(top, {}), set(top), catalogue)
        return
    for name, scenario in config.scenarios.items():
        own = given_keys(scenario)
        within = document.within(("scenarios", name), inherited=top.keys() - own)
        for configured in _expand(within, _with_inherited(top, own), set(own), catalogue):
            factors = {"scenario": name} | configured.setting.factors
            yield replace(configured, setting=replace(configured.setting, factors=factors))
