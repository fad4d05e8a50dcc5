"""List the bundled files, or copy one out."""

from pathlib import Path

import click

from mixsim.commands.options import tell
from mixsim.core.errors import InputError, suggest


def _about(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    keys = dict(line.split(": ", 1) for line in lines if line.startswith(("study: ", "title: ")))
    if path.suffix == ".yaml":
        return f"{keys['study']:9} {keys['title'].strip(chr(34))}"
    return f"{'--plugin':9} Example methods" if path.suffix == ".py" else f"{'fit':9} Example data"


@click.command()
@click.argument("name", required=False)
@click.argument("destination", required=False, type=click.Path(path_type=Path))
def configs(name: str | None, destination: Path | None) -> None:
    """List the bundled configs, or copy one out.

    With NAME, print that file. With DESTINATION too (a file or a folder), copy it there to edit.
    """
    from mixsim.inputs.config.bundled import bundled_files

    files = bundled_files()
    if name is None:
        for stem, path in files.items():
            click.echo(f"{stem:{max(map(len, files))}}  {_about(path)}")
        return
    source = files.get(Path(name).stem)
    if source is None:
        raise InputError(f"{name}: nothing bundled has this name. {suggest(name, files)}")
    if destination is None:
        click.echo(source.read_text(encoding="utf-8"), nl=False)
        return
    target = destination / source.name if destination.is_dir() else destination
    try:
        with target.open("xb") as file:
            file.write(source.read_bytes())
    except OSError as error:
        raise InputError(
            f"{target}: cannot be created ({error.strerror}). Choose another destination."
        ) from None
    tell(f"wrote {target}")
