"""Lead from a flag that has another program's name, such as --nstart, to our flag or option."""

import click

from mixsim.core.other_names import is_method_option, is_top_level_key, our_names


def _with_set(command: str | None, name: str) -> str:
    """Return the --set that gives this option or key to a command, or "" if there is none."""
    if command == "fit" and is_method_option(name):
        return f"--set em.{name}=VALUE, with any other method's name in place of em"
    if command in ("simulate", "compare", "plan", "replay"):
        if is_method_option(name):
            return f"--set methods.LABEL.{name}=VALUE, where LABEL is a method's label in the config"
        if is_top_level_key(name):
            return f"--set {name}=VALUE"
    return ""


def advice_on_flag(flag: str, command: click.Command) -> str:
    """Return a sentence that names what to write in place of an unknown flag, or "" if nothing is known."""
    flags = {spelling for parameter in command.params for spelling in parameter.opts}
    names = our_names(flag)
    for name in names:
        if f"--{name}" in flags:
            return f"Did you mean '--{name}'?"
    for name in names:
        if remedy := _with_set(command.name, name):
            return f"Write {remedy}."
    return ""
