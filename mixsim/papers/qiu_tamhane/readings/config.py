"""This module is the schema of `readings` configs."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from mixsim.core.values import Settings, as_list
from mixsim.readers.config.common import Described

_Configs = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=100)]


class Reading(Settings):
    """A reading is one interpretation of a paper, given as the keys that it sets in the paper's configs."""

    configs: _Configs | None = None
    set: dict[str, Any] = {}
    set_table2: dict[str, Any] = {}


class ReadingsConfig(Described):
    """A `readings` config names the readings to compare, and what they have in common."""

    readings: Annotated[dict[str, Reading], Field(min_length=1, max_length=100)]
    configs: _Configs = ["table1", "table2"]  # for a reading that names none
    set: dict[str, Any] = {}  # for every reading
