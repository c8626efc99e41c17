"""Types and ranges of the configs that every command shares. The values are in conf/."""

import re
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from shotctl.errors import ShotctlError
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component
from shotctl.experiments.execution.parallel import Compute
from shotctl.experiments.tracking.mlflow_store import MlflowStore
from shotctl.rqaoa.options import MAX_CAP
from shotctl.spending.limit import DeviceOptions


def filled_from(defaults: dict[str, Any]) -> BeforeValidator:
    """Lets a user's own config file leave keys out."""
    return BeforeValidator(lambda given: defaults | given if isinstance(given, dict) else given)


ComputeSection = Annotated[Compute, filled_from(conf("compute/local"))]
Count = Annotated[int, Field(strict=True, ge=1)]
Whole = Annotated[int, Field(strict=True, ge=0)]
Seed = Whole
CapValue = Annotated[Count, Field(le=MAX_CAP)]


class Section(BaseModel):
    """A part of a config that has no keys but its declared ones."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )


class Choice(Section):
    """An option of a config group. Its other keys are the arguments of whatever it names."""

    model_config = ConfigDict(extra="allow")

    name: str | None = None
    target: str | None = Field(None, alias="_target_")

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def component(self, **more: Any) -> Component:
        return Component(self.target or "", self.options | more)


class Tracking(Section):
    uri: str | None
    experiment: Annotated[str, Field(min_length=1)]


class CommandConfig(Section):
    output_dir: Path
    device: DeviceOptions
    tracking: Tracking

    @property
    def mlflow_store(self) -> MlflowStore:
        return MlflowStore.at(self.tracking.uri, self.output_dir)


ConfigT = TypeVar("ConfigT", bound=Section)


def validated(schema: type[ConfigT], content: Any) -> ConfigT:
    """Check a resolved config, naming each key that is wrong."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        raise ShotctlError("\n".join(dict.fromkeys(map(_explained, error.errors())))) from None


def _explained(problem: Any) -> str:
    # Pydantic adds the type that it tried to the place of a union's error.
    key = ".".join(str(part) for part in problem["loc"] if str(part).isidentifier())
    if problem["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"{key} is not a config key; check its spelling against --cfg job."
    if problem["type"] != "value_error":
        return f"{key} is {problem['input']!r}; {problem['msg'].replace('Input', 'it', 1)}."
    message = str(problem["ctx"]["error"])
    if not key or message.startswith(key):
        return message
    return f"{key}.{message}" if re.match(r"\w+ is ", message) else f"{key}: {message}"
