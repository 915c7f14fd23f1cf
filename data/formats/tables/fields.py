"""What the schema says of each key, as far as a table needs to know it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, Tag
from pydantic.fields import FieldInfo

from hydrothermal.data.schema.explain import models_in

Key = tuple[str, ...]
Shape = Literal["number", "flag", "text", "choice", "names", "list", "by name", "part"]


@dataclass(frozen=True)
class Field:
    shape: Shape = "number"
    """That of one value, if the key takes one or several."""
    unit: str = ""
    default: Any = None
    required: bool = False
    limitless: bool = False
    """Whether `inf` or `-inf` may stand for no limit."""
    part: type[BaseModel] | None = None
    """The part that it holds, or holds a list of."""

    @property
    def fits_a_cell(self) -> bool:
        return self.shape not in ("list", "by name", "part")


def _pieces(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _pieces(argument)


def _takes_infinity(validator: Any) -> bool:
    for value in (math.inf, -math.inf):
        with suppress(ValueError):
            validator.func(value)
            return True
    return False


def _shape(pieces: list[Any], part: type[BaseModel] | None) -> Shape:
    origins = [get_origin(piece) for piece in pieces]
    if not any(isinstance(piece, Tag) for piece in pieces):  # a tag marks the choice between one value and several
        if dict in origins:
            return "by name"
        if tuple in origins:
            return "names" if str in pieces else "list"
        if part:
            return "part"
    return "flag" if bool in pieces else "choice" if Literal in origins else "text" if str in pieces else "number"


def _field(info: FieldInfo) -> Field:
    pieces, part = [*_pieces(info.annotation), *info.metadata], next(models_in(info.annotation), None)
    shape, extra = _shape(pieces, part), info.json_schema_extra
    return Field(
        "number" if shape == "text" and float in pieces else shape,
        str(extra["unit"]) if isinstance(extra, dict) else "",
        None if info.is_required() else info.default,
        info.is_required(),
        any(_takes_infinity(piece) for piece in pieces if isinstance(piece, BeforeValidator)),
        part,
    )


def fields_of(part: type[BaseModel]) -> dict[Key, Field]:
    """Each key of a part, with those of a nested part, such as `("cost", "linear")`, in that part's place."""
    found: dict[Key, Field] = {}
    for name, info in part.model_fields.items():
        if (field := _field(info)).shape == "part" and field.part:
            found |= {(name, *key): inner for key, inner in fields_of(field.part).items()}
        else:
            found[name,] = field
    return found


def keys_shaped(part: type[BaseModel], *shapes: Shape) -> set[str]:
    """The last word of each key of these shapes, at any depth."""
    fields = fields_of(part)
    inner = (keys_shaped(field.part, *shapes) for field in fields.values() if field.part)
    return {key[-1] for key, field in fields.items() if field.shape in shapes}.union(*inner)
