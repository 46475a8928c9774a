"""The base of every setting and record, which are checked once, as they are read."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    model_validator,
)

from unshuffle.replication.failures import unknown_name


class Model(BaseModel):
    # A job builds the validators of only those types that it meets.
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, content: Any) -> Any:
        known = cls.model_fields
        if isinstance(content, dict) and (keys := [key for key in content if key not in known]):
            raise ValueError("; ".join(unknown_name("key", str(key), known) for key in keys))
        return content

    def as_json(self) -> str:
        return self.model_dump_json(exclude_unset=True)


def chosen(pick: Callable[[Any], Any]) -> BeforeValidator:
    """Check a value against one member of a union, so that an error speaks of no other."""
    return BeforeValidator(lambda value: TypeAdapter(pick(value)).validate_python(value))


def has(value: Any, key: str) -> bool:
    return key in value if isinstance(value, dict) else hasattr(value, key)


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{value} should be a number")
    return value


def _no_repeats(items: list[Any]) -> list[Any]:
    if len(set(items)) < len(items):
        raise ValueError(f"{items} repeats an entry")
    return items


Item = TypeVar("Item")
Distinct = Annotated[list[Item], AfterValidator(_no_repeats)]
Some = Annotated[list[Item], Field(min_length=1), AfterValidator(_no_repeats)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_no_flag)]
Natural = Annotated[int, Field(ge=0), BeforeValidator(_no_flag)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_no_flag)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_no_flag)]
Text = Annotated[str, Field(min_length=1)]
Scalar = bool | int | float | str | None
