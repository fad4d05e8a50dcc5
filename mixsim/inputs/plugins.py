"""Users' methods, measures and generators: registered in code, loaded with --plugin, or installed."""

import hashlib
import inspect
import sys
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, NamedTuple, TypeVar, overload

import mixsim.measures.adapters
import mixsim.measures.registry
import mixsim.measures.shares
import mixsim.methods.adapters
import mixsim.methods.registry
import mixsim.scenarios.adapters
import mixsim.scenarios.registry
from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.fingerprint import code_digest, digest
from mixsim.core.user_code import OwnCode, inspect_code
from mixsim.core.user_modules import is_own, library_version, package_of, temporary_modules, text_of
from mixsim.inputs.plugin_files import run_plugin_file

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Axis(Generic[T]):
    noun: str
    built_in: Mapping[str, T]
    adapt: Callable[[Any, str], T]  # (a user's code, its digest) -> an entry like ours


METHODS = Axis("method", mixsim.methods.registry.BUILT_IN, mixsim.methods.adapters.adapt)
MEASURES = Axis("measure", mixsim.measures.registry.BUILT_IN, mixsim.measures.adapters.adapt)
GENERATORS = Axis("generator", mixsim.scenarios.registry.BUILT_IN, mixsim.scenarios.adapters.adapt)

_registered: list[dict[tuple[Axis, str], Any]] = [{}]  # by the program, then by the plugin file being run


def _register(axis: Axis, name: str, source: Any) -> Any:
    if not isinstance(name, str) or not name.strip() or name in axis.built_in:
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


class _Entry(NamedTuple):
    """A user's function or object, with a digest of the files that made it if any did."""

    source: Any
    files: str | None


def _texts(modules: Iterable[ModuleType]) -> list[str]:
    return sorted(hashlib.sha256(text_of(module)).hexdigest() for module in modules)


def _homes(modules: Iterable[ModuleType]) -> set[ModuleType]:
    """Return the modules that the globals of `modules` come from."""
    homes = {inspect.getmodule(value) for module in modules for value in vars(module).values()}
    return set(filter(None, homes))


def _libraries_named_in(modules: Iterable[ModuleType]) -> dict[str, str]:
    """Return the version of each library that the modules import at their top."""
    packages = {package_of(home.__name__) for home in _homes(modules) if not is_own(home)} - {"__main__"}
    return {name: library_version(name) for name in packages if library_version(name)}


def _load_file(path: Path, own: OwnCode) -> dict[tuple[Axis, str], _Entry]:
    """Return what a Python file registers."""
    earlier = set(temporary_modules().values())
    _registered.append({})
    try:
        plugin = run_plugin_file(path)
    finally:
        found = _registered.pop()
    # A module that the program has already imported does not register its functions a second time.
    imported = _homes([plugin])
    if not found and not any(inspect.getmodule(source) in imported for source in _registered[0].values()):
        raise InputError(
            f"{path}: registers no method, measure or generator. Add @mixsim.register('name') above one."
        )
    helpers = set(temporary_modules().values()) - earlier
    libraries = _libraries_named_in([plugin, *helpers])
    own.libraries |= libraries
    files = digest(plugin.__name__, _texts(helpers), libraries)
    return {key: _Entry(source, files) for key, source in found.items()}


def _load_installed(point: metadata.EntryPoint) -> _Entry:
    """Load an entry point. Its files are read too, since a package can change and keep its version."""
    source, module = point.load(), sys.modules[point.module]
    file = Path(getattr(module, "__file__", None) or "")
    if not file.is_file():
        files = []
    elif module.__package__:
        files = sorted(file.parent.rglob("*.py"))
    else:
        files = [file]
    texts = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return _Entry(source, digest(point.value, point.dist and point.dist.version, texts))


def _version(entry: _Entry) -> str:
    """Return the digest under which an entry's work is saved."""
    found = inspect_code(entry.source)
    # An object that cannot be pickled hides its state. If files made the object, their text stands for it.
    if not found.digest or (not found.is_complete and entry.files is None):
        return uuid.uuid4().hex  # so that its work is never reused
    # A module's text can also act outside Python, as when it defines a function in R.
    imported = [module for name, module in temporary_modules().items() if name in found.module_names]
    return digest(found.digest, entry.files, _texts(imported))


class Shelf(Generic[T]):
    """One axis's entries, ours and the user's alike."""

    def __init__(self, axis: Axis[T], code: OwnCode, how_to_add: str, *, saves_work: bool) -> None:
        self.axis, self._code, self._how_to_add, self._saves_work = axis, code, how_to_add, saves_work
        self.own: dict[str, _Entry] = {}
        self._adapted: dict[str, T] = {}

    def __getitem__(self, name: Any) -> T:
        axis = self.axis
        if not isinstance(name, str):
            raise ValueError(f"{quote(name)} is not a {axis.noun}'s name. {suggest('', axis.built_in)}")
        if name in axis.built_in:
            return axis.built_in[name]
        if name not in self.own:
            self.own[name] = self._find(name)
        if name not in self._adapted:
            entry, version = self.own[name], name
            if self._saves_work:
                version = digest(_version(entry), name, code_digest(axis.adapt.__module__))
            self._adapted[name] = axis.adapt(entry.source, version)
            self._code.sources.append(entry.source)
        return self._adapted[name]

    def _find(self, name: str) -> _Entry:
        if (self.axis, name) in _registered[0]:
            return _Entry(_registered[0][self.axis, name], files=None)
        noun, installed = self.axis.noun, metadata.entry_points(group=f"mixsim.{self.axis.noun}s")
        if name not in installed.names:
            registered = [known for axis, known in _registered[0] if axis is self.axis]
            choices = [*self.axis.built_in, *self.own, *registered, *sorted(installed.names)]
            raise ValueError(f"unknown {noun} {quote(name)}. {suggest(name, choices)} {self._how_to_add}")
        try:
            return _load_installed(installed[name])
        except Exception as error:
            raise ValueError(
                f"the installed {noun} '{name}' does not load ({error}). Reinstall it."
            ) from None


class Catalogue:
    """The methods, measures and generators that one run may use.

    A run with plugin files makes and uses its catalogue within `temporary_imports`. A run that saves no work
    can say so, and then no digest of the user's code is taken.
    """

    def __init__(
        self, plugin_files: tuple[Path, ...] = (), *, in_program: bool = False, saves_work: bool = True
    ) -> None:
        how_to_add = "Your own needs --plugin."
        if in_program:
            how_to_add = "Register your own first."
        self.files, self._code = plugin_files, OwnCode()
        self.methods = Shelf(METHODS, self._code, how_to_add, saves_work=saves_work)
        self.measures = Shelf(MEASURES, self._code, how_to_add, saves_work=saves_work)
        self.generators = Shelf(GENERATORS, self._code, how_to_add, saves_work=saves_work)
        self._shelves: dict[Axis, Shelf] = {
            METHODS: self.methods,
            MEASURES: self.measures,
            GENERATORS: self.generators,
        }
        for path in plugin_files:
            for (axis, name), entry in _load_file(path, self._code).items():
                if name in self._shelves[axis].own:
                    raise InputError(f"{path}: another plugin also registers '{name}'. Rename one.")
                self._shelves[axis].own[name] = entry

    @property
    def own_code(self) -> OwnCode | None:
        """The user's code that has been taken from this catalogue, or None if only ours has."""
        if self._code.sources:
            return self._code
        return None
