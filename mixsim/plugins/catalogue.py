"""Find methods, measures and generators by name: ours, and those that users register or install."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, TypeVar, overload

import mixsim.measures.registry
import mixsim.measures.shares
import mixsim.methods.registry
import mixsim.plugins.generators
import mixsim.plugins.measures
import mixsim.plugins.methods
import mixsim.scenarios.registry
from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.fingerprint import code_digest, digest
from mixsim.plugins.files import run_plugin_file
from mixsim.plugins.inspection import OwnCode
from mixsim.plugins.modules import temporary_modules
from mixsim.plugins.versions import (
    Plugin,
    libraries_used_by,
    load_installed,
    modules_used_by,
    text_digests,
    version_of,
)

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Axis(Generic[T]):
    """An axis is one of the three things that a user can add: methods, measures or generators."""

    noun: str
    built_in: Mapping[str, T]
    adapt: Callable[[Any, str], T]  # (a user's code, its digest) -> an entry like ours
    open_names: frozenset[str] = frozenset()  # of our later entries, which a user's own may replace


METHODS = Axis(
    "method",
    mixsim.methods.registry.BUILT_IN,
    mixsim.plugins.methods.adapt,
    mixsim.methods.registry.OPEN_NAMES,
)
MEASURES = Axis(
    "measure",
    mixsim.measures.registry.BUILT_IN,
    mixsim.plugins.measures.adapt,
    mixsim.measures.registry.OPEN_NAMES,
)
GENERATORS = Axis("generator", mixsim.scenarios.registry.BUILT_IN, mixsim.plugins.generators.adapt)

# The first dict holds what the program registered. While a plugin file runs, a second collects its entries.
_registered: list[dict[tuple[Axis, str], Any]] = [{}]


def _register(axis: Axis, name: str, source: Any) -> Any:
    """Register `source` under `name`. With no source, return a decorator that does so."""
    if not isinstance(name, str) or not name.strip() or name in axis.built_in.keys() - axis.open_names:
        raise ValueError(f"{quote(name)} cannot name a {axis.noun}. Give a new name, in quotes.")
    if source is None:
        return lambda function: _register(axis, name, function)
    axis.adapt(source, "")  # refuses what cannot serve, at the line that registers it
    _registered[-1][axis, name] = source
    return source


@overload
def register(name: str) -> Callable[[T], T]: ...
@overload
def register(name: str, method: T) -> T: ...
def register(name: str, method: Any = None) -> Any:
    """Make a method available to configs as `name`. Without `method`, this is a decorator.

    `method` is an object with `fit_predict`, such as a scikit-learn clusterer, or a function of the (n, p)
    data that returns n labels or a `Fit`. If the function has parameters named `clusters` or `rng`, it is
    given the number of clusters and the replicate's own random generator. Its other parameters are
    options that a config can set.
    """
    return _register(METHODS, name, method)


def measure(name: str, function: Callable[..., Any] | None = None, *, share: bool = False) -> Any:
    """Make `function(fit, sample) -> number` a measure. Without `function`, this is a decorator.

    The fit's clusters are matched to the true ones, if they are as many. The sample has `data`, `labels`,
    and the true `weights`, `means` and `covariances`, or None for each if the scenario has none.
    With `share`, every score is 0 or 1, and a printed value is judged as a share of replicates.
    """
    if not share:
        return _register(MEASURES, name, function)
    if function is None:
        return lambda decorated: measure(name, decorated, share=True)
    _register(MEASURES, name, mixsim.measures.shares.DeclaredShare(function))
    return function


def generator(name: str, function: Callable[..., Any] | None = None) -> Any:
    """Make `function(n, rng, **options) -> data, labels` a scenario. Without it, this is a decorator."""
    return _register(GENERATORS, name, function)


def _load_file(path: Path, own: OwnCode) -> dict[tuple[Axis, str], Plugin]:
    """Run a Python file and return what it registers. The libraries that it uses are added to `own`."""
    earlier = set(temporary_modules().values())
    _registered.append({})
    try:
        module = run_plugin_file(path)
    finally:
        found = _registered.pop()
    # A module that the program has already imported does not register its functions a second time.
    imported = modules_used_by([module])
    if not found and not any(inspect.getmodule(source) in imported for source in _registered[0].values()):
        raise InputError(
            f"{path}: registers no method, measure or generator. Add @mixsim.register('name') above one."
        )
    helpers = set(temporary_modules().values()) - earlier
    libraries = libraries_used_by([module, *helpers])
    own.libraries |= libraries
    files_digest = digest(module.__name__, text_digests(helpers), libraries)
    return {key: Plugin(source, files_digest) for key, source in found.items()}


class Registry(Generic[T]):
    """A registry looks up one axis's entries by name, ours and the user's alike."""

    def __init__(self, axis: Axis[T], code: OwnCode, how_to_add: str, *, saves_work: bool) -> None:
        self.axis = axis
        self.own: dict[str, Plugin] = {}
        self._code = code
        self._how_to_add = how_to_add
        self._saves_work = saves_work
        self._adapted: dict[str, T] = {}

    def __getitem__(self, name: Any) -> T:
        axis = self.axis
        if not isinstance(name, str):
            raise ValueError(f"{quote(name)} is not a {axis.noun}'s name. {suggest('', axis.built_in)}")
        if name in axis.built_in and not self._is_replaced(name):
            return axis.built_in[name]
        if name not in self.own:
            self.own[name] = self._find(name)
        if name not in self._adapted:
            plugin = self.own[name]
            version = name
            if self._saves_work:
                version = digest(version_of(plugin), name, code_digest(axis.adapt.__module__))
            self._adapted[name] = axis.adapt(plugin.source, version)
            self._code.sources.append(plugin.source)
        return self._adapted[name]

    def _is_replaced(self, name: str) -> bool:
        """Say whether a user's entry has taken the name of one of ours."""
        if name not in self.axis.open_names:
            return False
        if name in self.own or (self.axis, name) in _registered[0]:
            return True
        return name in metadata.entry_points(group=f"mixsim.{self.axis.noun}s").names

    def _find(self, name: str) -> Plugin:
        """Look among what the program registered, and then among the installed entry points."""
        by_program = _registered[0]
        if (self.axis, name) in by_program:
            return Plugin(by_program[self.axis, name], files_digest=None)
        noun = self.axis.noun
        installed = metadata.entry_points(group=f"mixsim.{noun}s")
        if name not in installed.names:
            registered = [known for axis, known in by_program if axis is self.axis]
            choices = [*self.axis.built_in, *self.own, *registered, *sorted(installed.names)]
            raise ValueError(f"unknown {noun} {quote(name)}. {suggest(name, choices)} {self._how_to_add}")
        try:
            return load_installed(installed[name])
        except Exception as error:
            raise ValueError(
                f"the installed {noun} '{name}' does not load ({error}). Reinstall it."
            ) from None


class Catalogue:
    """A catalogue holds the methods, measures and generators that one run may use.

    A run with plugin files makes and uses its catalogue within `temporary_imports`. A run that saves no work
    can say so, and then no digest of the user's code is taken.
    """

    def __init__(
        self, plugin_files: tuple[Path, ...] = (), *, in_program: bool = False, saves_work: bool = True
    ) -> None:
        how_to_add = "Your own needs --plugin."
        if in_program:
            how_to_add = "Register your own first."
        self.files = plugin_files
        self._code = OwnCode()
        self.methods = Registry(METHODS, self._code, how_to_add, saves_work=saves_work)
        self.measures = Registry(MEASURES, self._code, how_to_add, saves_work=saves_work)
        self.generators = Registry(GENERATORS, self._code, how_to_add, saves_work=saves_work)
        registries: dict[Axis, Registry] = {
            METHODS: self.methods,
            MEASURES: self.measures,
            GENERATORS: self.generators,
        }
        for path in plugin_files:
            for (axis, name), plugin in _load_file(path, self._code).items():
                if name in registries[axis].own:
                    raise InputError(f"{path}: another plugin also registers '{name}'. Rename one.")
                registries[axis].own[name] = plugin

    @property
    def own_code(self) -> OwnCode | None:
        """Return the user's code that has been taken from this catalogue, or None if there is none."""
        if self._code.sources:
            return self._code
        return None
