"""Define the `mixsim` command, and the message and exit code of each kind of failure."""

import errno
import gc
import logging
import os
import sys
import threading
from typing import Any

import click

from mixsim import __version__
from mixsim.commands import interrupts
from mixsim.commands.analytic.flags import analytic
from mixsim.commands.configs.flags import configs
from mixsim.commands.darwin.flags import darwin
from mixsim.commands.fit.flags import fit
from mixsim.commands.options import tell
from mixsim.commands.plan.flags import plan
from mixsim.commands.predict.flags import predict
from mixsim.commands.readings.flags import readings
from mixsim.commands.replay.flags import replay
from mixsim.commands.report.flags import report
from mixsim.commands.study.flags import compare, simulate
from mixsim.commands.verify.flags import verify
from mixsim.core.errors import InputError, RunError
from mixsim.core.user_modules import temporary_imports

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

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, and turn each expected failure into a message and an exit code."""
        try:
            with temporary_imports:
                return super().invoke(ctx)
        except InputError as error:
            tell(f"error: {error}")
            ctx.exit(_EXIT_BAD_INPUT)
        except RunError as error:
            tell(f"error: {error}")
            ctx.exit(_EXIT_FAILED)
        except MemoryError:
            tell("error: out of memory. Finished work is saved; use fewer --jobs or a smaller sample.")
            ctx.exit(_EXIT_FAILED)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            tell(f"error: cannot write ({error.strerror}). Free some space, and run the same command again.")
            ctx.exit(_EXIT_FAILED)
        except KeyboardInterrupt:
            tell("", interrupts.MESSAGE)
            ctx.exit(interrupts.EXIT_CODE)


@click.group(cls=_CommandGroup, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mixsim")
def cli() -> None:
    """Simulation studies of clustering with normal mixtures.

    Tables go to stdout, and progress and errors to stderr. Exit codes: 0 done, 1 a run or a
    verification failed, 2 bad input, 130 interrupted.
    """


def _exit_now_if_threads_are_busy(code: int) -> None:
    """End the process at once if worker threads are still running.

    They may be deep in compiled loops, and an orderly shutdown would wait for them or crash.
    """
    from multiprocessing.dummy import DummyProcess

    if any(isinstance(thread, DummyProcess) for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)


def main() -> None:
    """Set up the process for the command line, and run the command."""
    gc.set_threshold(100_000)  # at the default, collections take a noticeable share of the start-up
    interrupts.stop_on_signals()
    log = logging.getLogger("mixsim")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a table with η must not crash a legacy console
    try:
        cli(prog_name="mixsim")
    except SystemExit as ending:
        gc.freeze()  # Python's last collections would otherwise keep the user waiting
        if ending.code in (_EXIT_FAILED, interrupts.EXIT_CODE):
            _exit_now_if_threads_are_busy(ending.code)
        raise
