"""The schema of `readings` configs."""

from typing import Annotated, Any

from pydantic import Field

from mixsim.core.values import Settings
from mixsim.inputs.config.common import Described


class Reading(Settings):
    configs: Annotated[list[str], Field(min_length=2, max_length=2)] = ["table1", "table2"]
    set: dict[str, Any] = {}
    set_table2: dict[str, Any] = {}


class ReadingsConfig(Described):
    readings: Annotated[dict[str, Reading], Field(min_length=1, max_length=100)]
    set: dict[str, Any] = {}  # for every reading
