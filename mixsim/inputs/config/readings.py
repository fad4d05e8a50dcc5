"""The schema of `readings` configs."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from mixsim.core.values import Settings, as_list
from mixsim.inputs.config.common import Described

_Configs = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=100)]


class Reading(Settings):
    configs: _Configs | None = None
    set: dict[str, Any] = {}
    set_table2: dict[str, Any] = {}


class ReadingsConfig(Described):
    readings: Annotated[dict[str, Reading], Field(min_length=1, max_length=100)]
    configs: _Configs = ["table1", "table2"]  # for a reading that names none
    set: dict[str, Any] = {}  # for every reading
