"""Find the configs that ship with mixsim, by name."""

from pathlib import Path

from mixsim.core.errors import InputError, suggest

_PACKAGE = Path(__file__).parents[2]
ROOT = _PACKAGE / "configs"  # a wheel holds the configs inside the package
if not ROOT.is_dir():
    ROOT = _PACKAGE.parent / "configs"  # a checkout keeps them beside the package
PAPERS = ROOT / "papers"  # each paper's folder has its printed values, our record of them, and its errata

# Each command runs these configs of the three papers when it is given no config.
PAPER_CONFIGS = {
    "simulate": ["table1", "table2"],
    "analytic": ["analytic-equal", "analytic-unequal"],
    "darwin": ["darwin"],
    "compare": [f"compare-table{number}" for number in range(1, 7)],
    "readings": ["readings"],
}


def bundled_files() -> dict[str, Path]:
    """Return the path of each config, example data set and example plugin, by name."""
    paths = [path for path in ROOT.rglob("*") if path.suffix in (".yaml", ".csv", ".py")]
    paths = [path for path in paths if not path.is_relative_to(PAPERS)]
    paths.sort(key=lambda path: (path.parent, path.name))
    return {path.stem: path for path in paths}


def locate(name: str | Path, suffix: str = ".yaml") -> Path:
    """Return the file at this path, else the bundled file of this name, such as `examples/correlation`."""
    path = Path(name)
    try:
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None

    choices = {stem: file for stem, file in bundled_files().items() if file.suffix == suffix}
    for stem, file in choices.items():
        name_with_folder = file.relative_to(ROOT).with_suffix("").as_posix()
        if str(name) in (stem, name_with_folder):
            return file

    remedy = suggest(path.stem, choices, "Check the path, or see `mixsim configs`.")
    if path.is_dir():
        raise InputError(f"{name}: is a folder, not a file. {remedy}")
    raise InputError(f"{name}: no such file, and nothing bundled has this name. {remedy}")
