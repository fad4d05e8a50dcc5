"""Define the `mixsim` command, and the message and exit code of each kind of failure."""

import errno
import gc
import logging
import os
import sys
import threading
from contextlib import suppress
from typing import Any

import click

from mixsim import __version__
from mixsim.cli import interrupts
from mixsim.cli.configs import configs
from mixsim.cli.fit import fit
from mixsim.cli.options import tell
from mixsim.cli.papers import analytic, darwin, readings, verify
from mixsim.cli.plan import plan
from mixsim.cli.predict import predict
from mixsim.cli.replay import replay
from mixsim.cli.report import report
from mixsim.cli.study import compare, simulate
from mixsim.cli.unknown_flags import advice_on_flag
from mixsim.core.errors import InputError, RunError
from mixsim.plugins.modules import temporary_imports

_EXIT_FAILED = 1
_EXIT_BAD_INPUT = 2
# `mixsim --help` lists the commands in this order.
_COMMANDS = [
    simulate,
    analytic,
    darwin,
    compare,
    verify,
    plan,
    fit,
    predict,
    report,
    readings,
    replay,
    configs,
]


class _CommandGroup(click.Group):
    """A group that keeps its commands in order, and reports expected failures without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """List the commands in the order given, where click would sort them."""
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Find the command, and note whether it will save its work as it goes."""
        name, command, arguments = super().resolve_command(ctx, args)
        can_resume = command is not None and any(flag.name == "fresh" for flag in command.params)
        interrupts.running.saves_work = can_resume and "--dry-run" not in arguments
        interrupts.running.is_fresh = "--fresh" in arguments
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, and turn each expected failure into a message and an exit code."""
        try:
            with temporary_imports:
                return super().invoke(ctx)
        except click.NoSuchOption as error:
            if error.ctx and (advice := advice_on_flag(error.option_name, error.ctx.command)):
                raise click.UsageError(f"No such option '{error.option_name}'. {advice}", error.ctx) from None
            raise
        except InputError as error:
            tell(f"error: {error}")
            ctx.exit(_EXIT_BAD_INPUT)
        except RunError as error:
            tell(f"error: {error}")
            ctx.exit(_EXIT_FAILED)
        except MemoryError:
            resuming = interrupts.running.how_to_resume()
            tell(f"error: out of memory. Use fewer cores or a smaller sample.{resuming}")
            ctx.exit(_EXIT_FAILED)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            tell(f"error: cannot write ({error.strerror}). Free some space, and run the same command again.")
            ctx.exit(_EXIT_FAILED)
        except KeyboardInterrupt:
            tell("", interrupts.running.interrupted())
            ctx.exit(interrupts.EXIT_CODE)


@click.group(cls=_CommandGroup, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mixsim")
def cli() -> None:
    """Run simulation studies of clustering methods, and cluster your own data.

    mixsim draws samples from mixtures of normal distributions, fits methods such as k-means and EM to each
    sample, and reports how well the methods do. A study is described in a YAML file, which is called a
    config. Run `mixsim COMMAND --help` to learn about a command.

    Tables go to standard output. Progress and errors go to standard error. The exit code is 0 on success, 1
    if a run or a verification fails, 2 if the input is bad, and 130 if the command is interrupted.

    \b
    Examples:
      # Run a bundled study that compares k-means with EM.
      mixsim simulate table2
      # Find the clusters in the example data.
      mixsim fit old-faithful --clusters 1-9
    """


class _AboveProgressBars(logging.Handler):
    """Writes each notice on stderr, on a line of its own above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        """Clear the bars, write the notice, and draw the bars again."""
        from tqdm import tqdm

        with suppress(OSError):  # a closed stderr must not end the run
            tqdm.write(self.format(record), file=sys.stderr)


def _exit_now_if_workers_are_busy(code: int) -> None:
    """End the process at once if worker threads are still running.

    They may be deep in compiled loops, and an orderly shutdown would wait for them or crash.
    """
    from multiprocessing.dummy import DummyProcess

    if any(isinstance(thread, DummyProcess) for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)


def _drop_output_that_cannot_be_written() -> None:
    """Keep Python from trying a full standard output again as it exits, which would change the exit code."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main() -> None:
    """Set up the process for the command line, and run the command."""
    gc.set_threshold(100_000)  # at the default, collections take a noticeable share of the start-up
    # OpenBLAS's idle threads would spin for 2^28 cycles after it loads, and after each call, on our cores.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    interrupts.stop_on_signals()
    log = logging.getLogger("mixsim")
    log.addHandler(_AboveProgressBars())
    log.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a table with η must not crash a legacy console
    try:
        cli(prog_name="mixsim")
    except SystemExit as ending:
        gc.freeze()  # Python's last collections would otherwise keep the user waiting
        if ending.code == _EXIT_FAILED:
            _drop_output_that_cannot_be_written()
        if ending.code in (_EXIT_FAILED, interrupts.EXIT_CODE):
            _exit_now_if_workers_are_busy(ending.code)
        raise
