"""Expand a config's scenarios into settings. A named scenario inherits the keys of the top level."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.fingerprint import code_digest
from mixsim.core.values import MOST_CELLS, KeyPath, Misplaced, plain
from mixsim.readers.config.document import Document
from mixsim.scenarios.base import Generator, Setting
from mixsim.scenarios.impurities import ImpurityKeys
from mixsim.scenarios.mixture_keys import LAYOUT_KEYS, RIVALS, MixtureKeys
from mixsim.scenarios.registry import DEFAULT
from mixsim.study.config.schema import NamedScenario, ScenarioConfig, StudyConfig
from mixsim.study.config.variants import as_level, generator_sweep

MOST_NUMBERS = 10**8  # n times the larger of the dimension and the number of components
# A named scenario that gives either key of a pair inherits neither of them.
_RIVALS = (
    *RIVALS,
    ("counts", "n"),
    ("generator", "components"),
    ("options", "components"),
    ("generator", "layout"),
    ("options", "layout"),
)
# Columns of the output files, which no factor may be called.
_TAKEN = {"eta", "n", "scenario", "method", "versus", "measure", "estimate", "mcse", "replicates", "failures"}
_TAKEN |= {"ratio", "ratio_mcse", "replicate", "flags", "experiment", "bayes_emcr", "bayes_emcr_se", "note"}
_TAKEN |= {"printed", "paper", "table", "cell", "published", "ours", "z", "verdict", "outcome", "reason"}
_TAKEN |= {"rounding", "reading", "seed"}
GeneratorNamed = Callable[[str], Generator]


@dataclass(frozen=True)
class ConfiguredSetting:
    """A generator's setting, with what else the design needs to know about it."""

    setting: Setting
    categories: list[int] | None  # the levels of the factor `categories`, if the config has it
    version: str  # a digest of the generator's code
    own_version: str | None  # the same, if the generator is the user's
    methods: list[str] | None = None  # the labels of the methods that run on it, if not all


def given_keys(scenario: ScenarioConfig) -> dict[str, Any]:
    """Return the keys that the config states. A stated default counts, since it overrides the top level."""
    keys = scenario.model_fields_set & ScenarioConfig.model_fields.keys()
    if isinstance(scenario, NamedScenario):
        keys = scenario.model_fields_set
    return {key: value for key, value in plain(scenario).items() if key in keys}


def _with_inherited(top: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return a scenario's own keys, together with those that it inherits from the top level."""
    displaced: set[str] = set()
    for pair in _RIVALS:
        if own.keys() & pair:
            displaced.update(pair)
    if "components" in own:
        displaced.update(LAYOUT_KEYS)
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
        scenario = setting.scenario("", n, 0)
        if scenario.n > largest:
            raise Misplaced(("background",), f"this makes over {largest:,} points. Use a smaller share.")
        if scenario.n - scenario.background < least:
            problem = f"this leaves fewer than {least} of the {n:,} points in clusters."
            raise Misplaced(("background",), f"{problem} Use a smaller share, or a larger n.")


def _with_impurities(settings: list[Setting], keys: dict[str, Any]) -> Iterator[Setting]:
    """Cross the settings with the levels of `background` and `missing`."""
    levels = {name: keys[name] for name in ImpurityKeys.model_fields if name in keys}
    count = len(settings) * math.prod(map(len, levels.values()))
    if count > MOST_CELLS:
        raise ValueError(
            f"the factors have {count:,} combinations, over the limit of {MOST_CELLS:,}. Split them."
        )
    for setting, *combination in product(settings, *levels.values()):
        chosen = dict(zip(levels, combination, strict=True))
        # A level of 0 is the plain scenario, with the same samples.
        identity = setting.identity | {name: level for name, level in chosen.items() if level}
        yield replace(setting, factors=setting.factors | chosen, identity=identity, **chosen)


def _check_factor_names(document: Document, names: Iterable[str], setting: Setting) -> None:
    """Refuse a factor of the user's that has the name of another column of the output."""
    generated = {*setting.factors, "categories"} - {"weights", "counts"}
    for name in names:
        if name in _TAKEN or name in generated:
            raise document.error(("factors", name), "the output has a column of this name. Rename it.")


def _expand(
    document: Document, keys: dict[str, Any], own: set[str], generators: GeneratorNamed
) -> Iterator[ConfiguredSetting]:
    """Yield the settings of one scenario. `own` names those of its `keys` that are not inherited."""
    name = keys.get("generator", DEFAULT)
    with document.blame("generator"):
        generator = generators(name)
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
    with document.blame():
        settings = list(_with_impurities(settings, keys))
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


def _expand_sweep(
    document: Document,
    keys: dict[str, Any],
    own: set[str],
    sweep: dict[str, list[Any]],
    generators: GeneratorNamed,
) -> Iterator[ConfiguredSetting]:
    """Yield the settings of one scenario, at each combination of its generator's swept options."""
    if not sweep or keys.get("generator", DEFAULT) == DEFAULT:
        yield from _expand(document, keys, own, generators)
        return
    for combination in product(*sweep.values()):
        chosen = dict(zip(sweep, combination, strict=True))
        swept = {key.removeprefix("options."): value for key, value in chosen.items()}
        columns = {key: as_level(value) for key, value in chosen.items()}
        try:
            expanded = list(
                _expand(document, keys | {"options": keys.get("options", {}) | swept}, own, generators)
            )
        except InputError as error:
            levels = ", ".join(f"{key} = {quote(value)}" for key, value in chosen.items())
            raise InputError(f"{error} The sweep has {levels} here.") from None
        for configured in expanded:
            yield replace(
                configured, setting=replace(configured.setting, factors=configured.setting.factors | columns)
            )


def _check_sweep(document: Document, config: StudyConfig, sweep: dict[str, list[Any]]) -> None:
    """Refuse a sweep of a generator's options that has no generator, or too many combinations."""
    generators = {scenario.generator for scenario in [config, *(config.scenarios or {}).values()]}
    if sweep and not generators - {None, DEFAULT}:
        raise document.error(
            ("sweep", next(iter(sweep))),
            "this sweeps a generator's option, and there is no generator. "
            "A mixture's factors take their lists at the top level.",
        )
    if math.prod(map(len, sweep.values())) > MOST_CELLS:
        raise document.error(("sweep",), f"this has over {MOST_CELLS:,} combinations. Split it.")


def scenarios_of(
    document: Document, config: StudyConfig, generators: GeneratorNamed
) -> Iterator[ConfiguredSetting]:
    """Yield the settings of each named scenario, or those of the top level if the config names none."""
    top = given_keys(config)
    sweep = generator_sweep(config)
    _check_sweep(document, config, sweep)
    if not config.scenarios:
        yield from _expand_sweep(document, _with_inherited(top, {}), set(top), sweep, generators)
        return
    for name, scenario in config.scenarios.items():
        own = given_keys(scenario)
        within = document.within(("scenarios", name), inherited=top.keys() - own)
        for label in scenario.methods or []:
            if label not in config.methods:
                raise within.error(
                    ("methods",), f"no method has this label. {suggest(label, config.methods)}"
                )
        for configured in _expand_sweep(within, _with_inherited(top, own), set(own), sweep, generators):
            factors = {"scenario": name} | configured.setting.factors
            setting = replace(configured.setting, factors=factors)
            yield replace(configured, setting=setting, methods=scenario.methods)
