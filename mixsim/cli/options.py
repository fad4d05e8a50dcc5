"""Define the flags that several commands share, and how commands print.

Imports of the heavy libraries stand inside functions, so that `mixsim --help` is quick.
"""

import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from mixsim.readers.config.document import Document
    from mixsim.report.blocks import Block, Report
    from mixsim.report.presenter import Printout

F = TypeVar("F", bound=Callable[..., Any])


def combine(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Return one decorator that acts as these would if they were written one above the other."""

    def apply(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results",
    show_default=True,
    metavar="DIR",
    help="Write the results to DIR/NAME/, where NAME is the input file's name without its extension.",
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="Use this many processor cores.  [default: all, or those of a SLURM job]",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="Use this random seed.  [default: the config's seed, or else 0]",
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY.PATH=VALUE",
    help="Change one value of the config for this run, as in --set seed=2. Dots lead to a nested key. "
    "Repeat the flag to change several values.",
)
plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE.py",
    help="Run this Python file first, so that it can register your own methods, measures or data "
    "generators. Repeat the flag for several files.",
)
format_option = click.option(
    "--format",
    "formats",
    multiple=True,
    type=click.Choice(["png", "pdf", "svg"]),
    help="Write each figure in this format as well as in PNG. Repeat the flag for several formats.",
)
fresh_option = click.option(
    "--fresh", is_flag=True, help="Discard the work that earlier runs saved, and start again."
)
worker_options = combine(
    click.option(
        "--backend",
        type=click.Choice(["auto", "threads", "processes"]),
        default="auto",
        help="Choose how the work is shared among cores. With auto, mixsim uses threads, but processes for a "
        "plugin or if the threads keep waiting for each other.  [default: auto]",
    ),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on a Dask cluster, whose dask.distributed scheduler has this address.",
    ),
)
config_options = combine(
    click.argument("configs", nargs=-1, metavar="[CONFIG]..."),
    out_option,
    jobs_option,
    seed_option,
    set_option,
    format_option,
)
na_option = click.option(
    "--na",
    multiple=True,
    metavar="VALUE",
    help="Take this number or text as a missing value, as in --na -999. Write COLUMN=VALUE for one column "
    "only. Repeat the flag for several codes. A saved fit remembers them for predict.",
)
reader_options = combine(
    click.option(
        "--columns",
        metavar="A,B",
        help="Use only these columns. Give their names, or their positions counted from 1, with commas "
        "between them.",
    ),
    click.option(
        "--delimiter",
        metavar="CHAR",
        help="Split the columns at this character. The words tab and space are accepted too.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="Read numbers with this decimal mark."),
    click.option(
        "--dash", type=click.Choice(["minus"]), help="Read a dash after a number, as in 50-, as a minus sign."
    ),
    click.option(
        "--header/--no-header", default=None, help="Say whether the first row holds the names of the columns."
    ),
    click.option(
        "--skip", type=click.IntRange(min=0), metavar="N", help="Skip this many lines at the top of the file."
    ),
    click.option(
        "--footer",
        type=click.IntRange(min=0),
        metavar="N",
        help="Leave out this many rows at the bottom of the file.",
    ),
    click.option("--encoding", metavar="NAME", help="Read the file in this text encoding, such as cp1250."),
    click.option("--sheet", metavar="NAME", help="Read this sheet of an xlsx workbook."),
)


def load_all(
    command: str, configs: tuple[str, ...], overrides: tuple[str, ...], seed: int | None
) -> list["Document"]:
    """Load the named configs. If none is named, load the configs of the command's own paper."""
    from mixsim.core.errors import InputError
    from mixsim.readers.config.bundled import PAPER_CONFIGS, bundled_files
    from mixsim.readers.config.document import load

    names: list[str | Path] = list(configs)
    if not names:
        names = [bundled_files()[name] for name in PAPER_CONFIGS[command]]
    documents: dict[str, Document] = {}
    for name in dict.fromkeys(names):
        document = load(name, overrides, seed)
        folder = document.name.casefold()  # some file systems ignore case
        if folder in documents:
            other = documents[folder]
            raise InputError(f"{name}: would overwrite the results of {other.source}. Rename one of them.")
        documents[folder] = document
    return list(documents.values())


def locate_data(argument: str) -> Path:
    """Return the path of a data file or of a bundled example. "-" stands for standard input."""
    from mixsim.readers.config.bundled import locate

    if argument == "-":
        return Path(argument)
    return locate(argument, ".csv")


def tell(*lines: str) -> None:
    """Print notes or warnings on stderr, with a space for any character that is not printable."""
    for line in lines:
        spaces = {ord(character): " " for character in line if not character.isprintable()}
        click.echo(line.translate(spaces), err=True)


def on_terminal() -> bool:
    """Return whether stdout is a terminal, rather than a pipe or a file."""
    return sys.stdout is not None and sys.stdout.isatty()


def show(page: "Printout | Report | Sequence[Block]", warnings: Sequence[str] = ()) -> None:
    """Print a page: fitted to a terminal, or as markdown to a pipe.

    The warnings go to stderr too, unless a terminal would then show them twice.
    """
    from mixsim.report.blocks import Report
    from mixsim.report.markdown import to_markdown
    from mixsim.report.presenter import Printout
    from mixsim.report.terminal import WIDEST, for_terminal

    if isinstance(page, Printout) and on_terminal():
        page = page.brief()
    elif isinstance(page, Printout):
        page = page.report
    if isinstance(page, Report):
        page = page.blocks()
    if on_terminal():
        click.echo(for_terminal(page, shutil.get_terminal_size((WIDEST, 24)).columns))
    else:
        click.echo(to_markdown(page))
    if not (on_terminal() and sys.stderr.isatty()):
        tell(*warnings)
