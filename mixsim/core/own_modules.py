"""Users' own modules, read once. What runs, here or in a worker, is then the text that was digested."""

import sys
import sysconfig
from collections.abc import Iterable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mixsim.core.fingerprint import PACKAGE, imported_names


class Source(NamedTuple):
    file: str  # empty for a folder with no __init__.py
    text: bytes
    folders: list[str] | None  # of a package's modules


Snapshot = dict[str, Source]


def is_own_file(file: object) -> bool:
    """Neither Python's, nor an installed package's, nor ours."""
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (
        installed or path.is_relative_to(sysconfig.get_path("stdlib")) or path.is_relative_to(PACKAGE)
    )


def _is_own(spec: ModuleSpec) -> bool:
    return is_own_file(spec.origin or f"{next(iter(spec.submodule_search_locations or ()))}/__init__.py")


def _find(name: str, found: Snapshot, beside: list[str]) -> ModuleSpec | None:
    parent = name.rpartition(".")[0]
    if parent:
        folders = found[parent].folders if parent in found else None
        # Under its last name alone, since a folder with no __init__.py would ask for its parent's import.
        return PathFinder.find_spec(name.removeprefix(f"{parent}."), folders) if folders else None
    if name in sys.stdlib_module_names or name in ("__main__", "mixsim"):
        return None
    usual = PathFinder.find_spec(name)
    if usual is None or usual.origin is None:  # as for an editable install
        usual = next(
            filter(None, (finder.find_spec(name, None) for finder in sys.meta_path if finder is not _FINDER)),
            None,
        )
    return (
        usual
        if usual and usual.origin and not _is_own(usual)
        else PathFinder.find_spec(name, beside) or usual
    )


def take_snapshot(names: Iterable[str], beside: Path | None = None) -> Snapshot:
    """The own modules among `names`, and those that they import, however indirectly."""
    PathFinder.invalidate_caches()
    found: Snapshot = {}
    pending, seen = list(names), set()
    while pending:
        parts = pending.pop().split(".")
        for name in (".".join(parts[: length + 1]) for length in range(len(parts))):
            if name in seen:
                continue
            seen.add(name)
            spec = _find(name, found, [str(beside)] if beside else [])
            if spec is None or not _is_own(spec):
                continue
            folders = spec.submodule_search_locations and list(spec.submodule_search_locations)
            found[name] = Source(
                spec.origin or "", Path(spec.origin).read_bytes() if spec.origin else b"", folders
            )
            pending += imported_names(found[name].text, name if folders else name.rpartition(".")[0])
    return found


class _Loader:
    def __init__(self, source: Source, earlier: ModuleType | None) -> None:
        self.source, self._earlier = source, earlier

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        """The same object as before, as in a reload, so that the user's own references stay good."""
        for name in [name for name in vars(self._earlier or object) if not name.startswith("__")]:
            delattr(self._earlier, name)
        return self._earlier

    def exec_module(self, module: ModuleType) -> None:
        module.__file__ = self.source.file or None
        if self.source.folders:
            module.__path__ = self.source.folders
        exec(compile(self.source.text, self.source.file, "exec"), vars(module))


class _Finder:
    """Serves each waiting module once. Later imports and reloads are Python's usual ones."""

    def __init__(self) -> None:
        self.waiting: dict[str, _Loader] = {}

    def find_spec(self, name: str, path: Any = None, target: ModuleType | None = None) -> ModuleSpec | None:
        loader: Any = self.waiting.pop(name, None)
        if loader is None or target is not None:
            return None
        return ModuleSpec(name, loader, origin=loader.source.file, is_package=bool(loader.source.folders))


_FINDER = _Finder()


def install(snapshot: Snapshot, *, again: bool = False) -> None:
    """Make imports give the snapshot's text. If one is outdated all run again, as they hold its names."""
    loaded = {name: sys.modules[name] for name in snapshot if name in sys.modules}
    current = not again and all(
        getattr(getattr(module.__spec__, "loader", None), "source", None) == snapshot[name]
        for name, module in loaded.items()
    )
    if snapshot and _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    for name, source in snapshot.items():
        if name not in loaded or not current:
            earlier = sys.modules.pop(name, None)
            same_file = getattr(earlier, "__file__", None) == source.file
            _FINDER.waiting[name] = _Loader(source, earlier if same_file else None)
