"""A notice gets a line of its own on a terminal, and the message for Ctrl-C is true of each command."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

from mixsim.cli.main import cli

# This command logs a notice, as the compiler does, while a bar is open.
NOTICE_DURING_A_BAR = """
import logging, sys
from mixsim.cli.main import cli, main
from mixsim.engine.progress import Progress

@cli.command()
def work():
    progress = Progress("job", patient={patient})
    progress.expect(10)
    logging.getLogger("mixsim").info("A notice.")
    progress.close()
    print("Done.", file=sys.stderr)

main()
"""


def lines_on_screen(written):
    """Play each carriage return as a terminal does, by writing over the line from its start."""
    lines = []
    for line in written.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


@pytest.mark.parametrize("patient", [False, True])
def test_a_notice_does_not_collide_with_a_bar(patient):
    termios = pytest.importorskip("termios")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    script = NOTICE_DURING_A_BAR.format(patient=patient)
    subprocess.run([sys.executable, "-c", script, "work"], stderr=terminal, check=True)
    os.close(terminal)
    written = b""
    with suppress(OSError):  # Linux marks the end of a terminal's output with an error
        while part := os.read(screen, 4096):
            written += part
    os.close(screen)
    assert b"job" in written
    assert lines_on_screen(written.decode()) == ["A notice.", "Done.", ""]


RESUME = "Interrupted. Finished work is saved. To carry on, run the command again"


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("simulate", f"{RESUME}."),
        ("compare --fresh", f"{RESUME} without --fresh."),
        ("readings", f"{RESUME}."),
        ("plan a --measure ari --target 1", f"{RESUME}."),
        ("simulate --dry-run --fresh", "Interrupted."),
        ("fit a", "Interrupted."),
        ("darwin", "Interrupted."),
        ("replay a --replicate 1", "Interrupted."),
    ],
)
def test_the_message_for_ctrl_c_is_true_of_the_command(run, monkeypatch, arguments, told):
    def interrupt(**options):
        raise KeyboardInterrupt

    monkeypatch.setattr(cli.commands[arguments.split()[0]], "callback", interrupt)
    assert run(*arguments.split(), code=130).stderr.strip() == told
