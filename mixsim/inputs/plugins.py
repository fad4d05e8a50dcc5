"""Users' methods, measures and generators: registered in code, loaded with --plugin, or installed."""

import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, TypeVar, overload

import mixsim.measures.adapters
import mixsim.measures.registry
import mixsim.measures.shares
import mixsim.methods.adapters
import mixsim.methods.registry
import mixsim.scenarios.adapters
import mixsim.scenarios.registry
from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.fingerprint import code_digest, digest, imported_names
from mixsim.core.live_code import Inspection, OwnCode, library_version
from mixsim.core.own_modules import Snapshot, install, is_own_file, take_snapshot
from mixsim.inputs.data.decode import read_bytes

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
_imported_at_run_time: dict[Path, set[str]] = {}  # by each plugin file, in ways that its text does not show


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


def _texts(snapshot: Snapshot) -> dict[str, str]:
    return {name: hashlib.sha256(source.text).hexdigest() for name, source in snapshot.items()}


def _run_file(path: Path, code: bytes) -> tuple[types.ModuleType, dict[tuple[Axis, str], Any]]:
    module = types.ModuleType(f"mixsim_plugin_{hashlib.sha256(code).hexdigest()[:12]}")
    module.__file__ = str(path.resolve())
    _registered.append({})
    sys.modules[module.__name__] = module
    try:
        exec(compile(code, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: {type(error).__name__}: {error}. Correct the plugin.") from None
    finally:
        # Once it cannot be imported, its functions travel to workers whole, even to other machines.
        del sys.modules[module.__name__]
        found = _registered.pop()
    return module, found


def _load_file(path: Path, own: OwnCode) -> dict[tuple[Axis, str], tuple[Any, str]]:
    """What a Python file registers, each with the digest of its code."""
    code, folder = read_bytes(path), path.resolve().parent
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    unseen = _imported_at_run_time.setdefault(path.resolve(), set())
    while True:
        snapshot = take_snapshot([*imported_names(code, ""), *unseen], folder)
        install(snapshot, again=True)
        before = {*sys.modules, *snapshot, *unseen}
        module, found = _run_file(path, code)
        new = {
            n for n in sys.modules.keys() - before if is_own_file(getattr(sys.modules[n], "__file__", None))
        }
        if not new:
            break
        unseen |= new
    if not found:
        raise InputError(
            f"{path}: registers no method, measure or generator. Add @mixsim.register('name') above one."
        )
    things = [
        *found.values(),
        *(v for m in (module, *map(sys.modules.get, snapshot)) if m for v in vars(m).values()),
    ]
    names = {getattr(inspect.getmodule(thing), "__name__", "").partition(".")[0] for thing in things}
    libraries = {name: version for name in names - snapshot.keys() if (version := library_version(name))}
    own.snapshot |= snapshot
    own.libraries |= libraries
    version = digest(module.__name__, _texts(snapshot), libraries)
    return {key: (source, version) for key, source in found.items()}


def _live_version(source: Any, own: OwnCode) -> str:
    inspection = Inspection(own)
    inspection.digest(source)
    snapshot = take_snapshot(inspection.imports)
    install(snapshot)
    own.snapshot |= snapshot
    return digest(Inspection(own).digest(source), _texts(snapshot))


def _load_installed(entry: metadata.EntryPoint, own: OwnCode) -> tuple[Any, str]:
    snapshot = take_snapshot([entry.module])
    install(snapshot)
    own.snapshot |= snapshot
    source = entry.load()
    file = Path(getattr(sys.modules[entry.module], "__file__", None) or "")
    files = (
        []
        if snapshot or not file.is_file()
        else sorted(file.parent.rglob("*.py"))
        if sys.modules[entry.module].__package__
        else [file]
    )
    texts = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return source, digest(entry.value, entry.dist and entry.dist.version, _texts(snapshot), texts)


class Shelf(Generic[T]):
    """One axis's entries, ours and the user's alike."""

    def __init__(self, axis: Axis[T], code: OwnCode, how_to_add: str) -> None:
        self.axis, self._code, self._how_to_add = axis, code, how_to_add
        self.own: dict[str, T] = {}

    def add(self, name: str, source: Any, version: str) -> None:
        self.own[name] = self.axis.adapt(
            source, digest(version, name, code_digest(self.axis.adapt.__module__))
        )

    def __getitem__(self, name: Any) -> T:
        axis = self.axis
        if not isinstance(name, str):
            raise ValueError(f"{quote(name)} is not a {axis.noun}'s name. {suggest('', axis.built_in)}")
        if name in axis.built_in:
            return axis.built_in[name]
        if name not in self.own:
            source = _registered[0].get((axis, name))
            self.add(
                name,
                *self._installed(name) if source is None else (source, _live_version(source, self._code)),
            )
        return self.own[name]

    def _installed(self, name: str) -> tuple[Any, str]:
        noun, installed = self.axis.noun, metadata.entry_points(group=f"mixsim.{self.axis.noun}s")
        if name not in installed.names:
            registered = [known for axis, known in _registered[0] if axis is self.axis]
            choices = [*self.axis.built_in, *self.own, *registered, *sorted(installed.names)]
            raise ValueError(f"unknown {noun} {quote(name)}. {suggest(name, choices)} {self._how_to_add}")
        try:
            return _load_installed(installed[name], self._code)
        except Exception as error:
            raise ValueError(
                f"the installed {noun} '{name}' does not load ({error}). Reinstall it."
            ) from None


class Catalogue:
    """The methods, measures and generators that one run may use."""

    def __init__(self, plugin_files: tuple[Path, ...] = (), *, in_program: bool = False) -> None:
        how_to_add = "Register your own first." if in_program else "Your own needs --plugin."
        self.files, self._code = plugin_files, OwnCode()
        self.methods = Shelf(METHODS, self._code, how_to_add)
        self.measures = Shelf(MEASURES, self._code, how_to_add)
        self.generators = Shelf(GENERATORS, self._code, how_to_add)
        self._shelves: dict[Axis, Shelf] = {
            METHODS: self.methods,
            MEASURES: self.measures,
            GENERATORS: self.generators,
        }
        for path in plugin_files:
            for (axis, name), (source, version) in _load_file(path, self._code).items():
                if name in self._shelves[axis].own:
                    raise InputError(f"{path}: another plugin also registers '{name}'. Rename one.")
                self._shelves[axis].add(name, source, version)

    @property
    def own_code(self) -> OwnCode | None:
        return self._code if any(shelf.own for shelf in self._shelves.values()) else None
