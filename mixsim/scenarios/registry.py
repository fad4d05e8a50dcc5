"""This lists every kind of scenario by name. A config picks one with `generator`."""

from mixsim.scenarios.base import Generator
from mixsim.scenarios.mixtures import MIXTURE

DEFAULT = "mixture"
BUILT_IN: dict[str, Generator] = {
    "mixture": MIXTURE,
}
