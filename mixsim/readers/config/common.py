"""The part of the schema that several commands share."""

from typing import Annotated

from pydantic import BeforeValidator

from mixsim.core.values import Seed, Settings, Text, as_list


class Described(Settings):
    """Any config may have these keys, which name its command, describe it and seed it."""

    study: str | None = None
    title: Text | None = None
    notes: Annotated[list[Text], BeforeValidator(as_list)] = []
    seed: Seed = 0
