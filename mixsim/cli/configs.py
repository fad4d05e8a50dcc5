"""Define `mixsim configs`, which lists the bundled files or copies one out."""

from pathlib import Path

import click

from mixsim.cli.options import tell
from mixsim.core.errors import InputError, suggest


@click.command()
@click.argument("name", required=False)
@click.argument("destination", required=False, type=click.Path(path_type=Path))
def configs(name: str | None, destination: Path | None) -> None:
    """List the bundled configs and examples, or copy one to edit.

    With no argument, the command lists the bundled files. With NAME, it prints that file. With DESTINATION
    as well, it copies the file there. DESTINATION is a new file or an existing folder, and nothing is
    overwritten.

    \b
    Example:
      # Start your own study from a bundled config.
      mixsim configs three-clusters study.yaml
    """
    from mixsim.readers.config.bundled import bundled_files

    files = bundled_files()
    if name is None:
        _list_files(files)
        return
    source = files.get(Path(name).stem)
    if source is None:
        raise InputError(f"{name}: nothing bundled has this name. {suggest(name, files)}")
    if destination is None:
        click.echo(source.read_text(encoding="utf-8"), nl=False)
    else:
        _copy_out(source, destination)


def _list_files(files: dict[str, Path]) -> None:
    width = max(map(len, files))
    for name, path in files.items():
        used_with, title = _describe(path)
        click.echo(f"{name:{width}}  {used_with:9} {title}")


def _describe(path: Path) -> tuple[str, str]:
    """Return the command or flag that a bundled file is for, and the file's title."""
    if path.suffix == ".py":
        return "--plugin", "Example methods"
    if path.suffix != ".yaml":
        return "fit", "Example data"
    # Two lines are all that is needed, so the file is not parsed as YAML.
    lines = path.read_text(encoding="utf-8").splitlines()
    keys = dict(line.split(": ", 1) for line in lines if line.startswith(("study: ", "title: ")))
    return keys["study"], keys["title"].strip('"')


def _copy_out(source: Path, destination: Path) -> None:
    """Copy a file to a new name or into a folder, and never overwrite anything."""
    target = destination
    if destination.is_dir():
        target = destination / source.name
    try:
        with target.open("xb") as file:
            file.write(source.read_bytes())
    except OSError as error:
        raise InputError(
            f"{target}: cannot be created ({error.strerror}). Choose another destination."
        ) from None
    tell(f"wrote {target}")
