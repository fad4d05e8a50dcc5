"""Methods of one's own: registered in code, loaded with --plugin, or installed as an entry point."""

import hashlib
import inspect
import re
import sys
import traceback
import types
import uuid
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar, overload

from joblib.externals.loky.backend.reduction import dumps

from mixsim.data.decode import read_bytes
from mixsim.errors import InputError, quote, suggest
from mixsim.fingerprint import code_digest, digest
from mixsim.methods.adapters import adapt
from mixsim.methods.base import Method
from mixsim.methods.registry import BUILT_IN

ENTRY_POINTS = "mixsim.methods"

T = TypeVar("T")
_registered: list[dict[str, Any]] = [{}]  # by the program itself, then by the plugin file being run


def _file_digests(folder: Path) -> list[str]:
    """Of every imported module below `folder`, installed packages aside."""
    names = (
        vars(module).get("__file__") for module in list(sys.modules.values()) if hasattr(module, "__dict__")
    )
    files = {Path(name) for name in names if isinstance(name, str) and name.startswith(str(folder))}
    own = (
        file for file in files if "site-packages" not in file.parts[len(folder.parts) :] and file.is_file()
    )
    ours = Path(__file__).parent
    return sorted(
        hashlib.sha256(file.read_bytes()).hexdigest() for file in own if not file.is_relative_to(ours)
    )


def _library_versions(things: list[Any]) -> list[str]:
    names = {getattr(inspect.getmodule(thing), "__name__", "").partition(".")[0] for thing in things}
    return sorted(f"{name} {getattr(sys.modules.get(name), '__version__', '')}" for name in names if name)


def _version(source: Any, code: object, namespace: dict[str, Any]) -> str:
    """A digest of a method's code, its settings if it is an object, and the libraries that it names."""
    settings = re.sub(" at 0x[0-9a-f]+", "", repr(source.get_params())) if _is_instance(source) else None
    libraries = _library_versions([source, *namespace.values()])
    return digest(code, settings, libraries, code_digest(adapt.__module__))


def _is_instance(source: Any) -> bool:
    return hasattr(source, "get_params") and not isinstance(source, type)


def _live_code(source: Any) -> object:
    """Outside a plugin file: its module's files, and its pickle, which holds closures and notebook code."""
    file = getattr(inspect.getmodule(source), "__file__", None)
    files = _file_digests(Path(file).parent) if file and not _is_instance(source) else []
    with suppress(Exception):
        return files, hashlib.sha256(dumps(source)).hexdigest()
    return uuid.uuid4().hex  # what cannot be fingerprinted is never reused


@overload
def register(name: str) -> Callable[[T], T]: ...
@overload
def register(name: str, method: T) -> T: ...
def register(name: str, method: Any = None) -> Any:
    """Make a method available to configs as `name`. Without `method`, this is a decorator.

    `method` is a scikit-learn clusterer, or a function of the (n, p) data that returns n labels or a
    `Fit`. If the function has parameters named `clusters` or `rng`, it is given the number of clusters
    and the replicate's own random generator. Its other parameters are options that a config can set.
    """
    if not isinstance(name, str) or name in BUILT_IN:
        raise ValueError(f"{quote(name)} cannot name a method. Write register('a-new-name').")
    if method is None:
        return lambda function: register(name, function)
    adapt(method, "")  # refuses what is no method, at the line that registers it
    _registered[-1][name] = method
    return method


def load_plugin(path: Path) -> dict[str, Method]:
    """Run a Python file, and return the methods that it registers."""
    code, folder = read_bytes(path), path.resolve().parent
    module = types.ModuleType(f"mixsim_plugin_{hashlib.sha256(code).hexdigest()[:12]}")
    module.__file__ = str(path.resolve())
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # for the modules beside it, here and in the workers
    _registered.append({})
    sys.modules[module.__name__] = module
    try:
        exec(compile(code, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: {type(error).__name__}: {error}. Correct the plugin.") from None
    finally:
        # Once it cannot be imported, its functions travel to workers whole, even to other machines.
        del sys.modules[module.__name__]
        found = _registered.pop()
    if not found:
        raise InputError(f"{path}: registers no method. Put @mixsim.register('name') above a function.")
    files = [module.__name__, *_file_digests(folder)]
    return {name: adapt(source, _version(source, files, vars(module))) for name, source in found.items()}


class Catalogue:
    """The methods that one run may use."""

    def __init__(self, plugin_files: tuple[Path, ...] = ()) -> None:
        self.own: dict[str, Method] = {}
        for path in plugin_files:
            loaded = load_plugin(path)
            for name in loaded.keys() & self.own.keys():
                raise InputError(f"{path}: another plugin also registers '{name}'. Rename one.")
            self.own |= loaded

    def __getitem__(self, name: Any) -> Method:
        if not isinstance(name, str):
            raise ValueError(f"{quote(name)} is not a method's name. {suggest('', BUILT_IN)}")
        if name in BUILT_IN:
            return BUILT_IN[name]
        if name not in self.own:
            source = _registered[0][name] if name in _registered[0] else self._installed(name)
            self.own[name] = adapt(
                source, _version(source, _live_code(source), getattr(source, "__globals__", {}))
            )
        return self.own[name]

    def _installed(self, name: str) -> Any:
        installed = metadata.entry_points(group=ENTRY_POINTS)
        if name not in installed.names:
            choices = [*BUILT_IN, *self.own, *_registered[0], *sorted(installed.names)]
            raise ValueError(
                f"unknown method {quote(name)}. {suggest(name, choices)} Your own needs --plugin."
            )
        try:
            return installed[name].load()
        except Exception as error:
            raise ValueError(
                f"the installed method '{name}' does not load ({error}). Reinstall it."
            ) from None
