"""The base of every section of settings, and the kinds of value that they share."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

Auto = Literal["auto"]
Proportion = Annotated[float, Field(gt=0, lt=1)]
NonNegative = Annotated[float, Field(ge=0)]


def listed(value: Any) -> Any:
    """Let one name stand for a list of one."""
    return [value] if isinstance(value, str | int | float) and value not in ("auto", "all") else value


Names = Annotated[list[str], BeforeValidator(listed)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)
