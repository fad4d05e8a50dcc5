"""The configs that ship with mixsim, found by name."""

from pathlib import Path

from mixsim.core.errors import InputError, suggest

_PACKAGE = Path(__file__).parents[2]
# A wheel holds the configs inside the package; a checkout keeps them beside it.
ROOT = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
PAPERS = ROOT / "papers"  # a folder a paper: its printed values, our record of them, and its errata

PAPER_CONFIGS = {
    "simulate": ["table1", "table2"],
    "analytic": ["analytic-equal", "analytic-unequal"],
    "darwin": ["darwin"],
    "compare": [f"compare-table{number}" for number in range(1, 7)],
    "readings": ["readings"],
}


# What these names stood for in mixsim 0.1.
EARLIER_READINGS = {f"table{number}": f"true-weight-table{number}" for number in (1, 2)} | {
    f"compare-table{number}": f"spherical-table{number}" for number in range(1, 7)
}


def bundled_files() -> dict[str, Path]:
    """Configs, example data and the example plugin, by name."""
    paths = [path for path in ROOT.rglob("*") if path.suffix in (".yaml", ".csv", ".py")]
    paths = [path for path in paths if not path.is_relative_to(PAPERS)]
    return {path.stem: path for path in sorted(paths, key=lambda path: (path.parent, path.name))}


def locate(name: str | Path, suffix: str = ".yaml") -> Path:
    """An existing path, or else the bundled file of that name, such as `table2` or `examples/correlation`."""
    path = Path(name)
    try:
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
    choices = {stem: file for stem, file in bundled_files().items() if file.suffix == suffix}
    for stem, file in choices.items():
        if str(name) in (stem, file.relative_to(ROOT).with_suffix("").as_posix()):
            return file
    problem = (
        "is a folder, not a file" if path.is_dir() else "no such file, and nothing bundled has this name"
    )
    remedy = suggest(path.stem, choices, "Check the path, or see `mixsim configs`.")
    raise InputError(f"{name}: {problem}. {remedy}")
