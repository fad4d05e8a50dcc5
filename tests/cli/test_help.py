"""Every command's help has whole sentences and an example that the command accepts."""

import re
import shlex
import subprocess
import sys

import click
import pytest

from mixsim.cli.main import cli


@pytest.mark.parametrize("command", ["", *cli.commands])
def test_the_help_has_examples_that_parse(run, command):
    shown = run(*command.split(), "--help").stdout
    assert max(map(len, shown.splitlines())) <= 80
    examples = shown.partition("Example")[2].partition("Options:")[0].replace("\\\n", "")
    lines = [shlex.split(line) for line in re.findall(r"^ +mixsim (.*)", examples, re.MULTILINE)]
    assert any(name.startswith(command) for name, *_ in lines)
    for name, *arguments in lines:
        cli.commands[name].make_context(name, arguments)  # it refuses an unknown flag or a missing argument


@pytest.mark.parametrize("command", cli.commands.values(), ids=list(cli.commands))
def test_the_help_is_in_sentences_and_names_only_flags_that_exist(run, command):
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    for option in options:
        assert re.fullmatch(r"[A-Z].*\.(  \[default: .*\])?", option.help), option.name
    assert command.help.splitlines()[0] in run("--help").stdout  # so the list of commands does not cut it
    flags = {flag for option in options for flag in option.opts}
    prose = command.help.partition("Example")[0]
    assert set(re.findall(r"--[a-z][-a-z]*", prose)) <= flags


def test_the_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "mixsim", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not re.findall(r"\| +(numpy|pandas|numba|pydantic|tqdm)$", imports, re.MULTILINE)
