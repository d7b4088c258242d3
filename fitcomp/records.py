"""Typed results to JSON values and back. A result is a frozen dataclass, and its fields its keys.

A field named `from_` has the key "from". A saved fit must always open, so a field that is added to
a saved result needs a default.
"""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

Value = TypeVar("Value")

Omitted = Annotated[Value | None, "omitted"]
"""A field whose key is left out where it is None."""

Inline = Annotated[Value, "inline"]
"""A field whose own keys stand in its place. An inline dict holds the keys that no field has."""


class _Field(NamedTuple):
    name: str
    key: str
    kind: Any
    mark: str | None


@cache
def _fields(record: type) -> list[_Field]:
    hints, found = get_type_hints(record, include_extras=True), []
    for name in (each.name for each in fields(record)):
        hint = hints[name]
        kind, mark = get_args(hint) if get_origin(hint) is Annotated else (hint, None)
        found.append(_Field(name, name.removesuffix("_"), kind, mark))
    return found


def to_json(value: Any, *, finite: bool = True) -> Any:
    """Return `value` as JSON would give it back: lists, dicts, and None for what is not finite.

    `finite=False` keeps such numbers, for input that is still to be checked.
    """
    if type(value) in (str, int, bool, NoneType):
        return value
    if is_dataclass(value):
        found = {}
        for field in _fields(value.__class__):
            own = getattr(value, field.name)
            if field.mark == "inline":
                found.update(to_json(own, finite=finite))
            elif own is not None or field.mark != "omitted":
                found[field.key] = to_json(own, finite=finite)
        return found
    if isinstance(value, Mapping):
        return {str(key): to_json(each, finite=finite) for key, each in value.items()}
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [to_json(each, finite=finite) for each in value]
    return None if finite and isinstance(value, float) and not math.isfinite(value) else value


def from_json(kind: type[Value], value: Any) -> Value:
    """Invert `to_json`. Raises TypeError or AttributeError for a value of another shape."""
    return _restored(kind, value)


def _restored(kind: Any, value: Any) -> Any:
    if kind in (str, int, float, bool):
        return value
    origin, inner = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        arms = [arm for arm in inner if arm is not NoneType]
        return value if value is None or len(arms) > 1 else _restored(arms[0], value)
    if origin in (list, tuple):
        return origin(_restored(inner[0], each) for each in value)
    if origin in (dict, Mapping):
        return {key: _restored(inner[1], each) for key, each in value.items()}
    if hasattr(kind, "_fields"):  # a named tuple
        return kind(*value)
    if not is_dataclass(kind):
        return value
    record: Any = kind
    own, given = _fields(record), {}
    for field in own:
        if field.mark == "inline":
            rest = {key: each for key, each in value.items() if all(key != f.key for f in own)}
            given[field.name] = _restored(field.kind, rest)
        elif field.key in value:
            given[field.name] = _restored(field.kind, value[field.key])
    return record(**given)


def as_saved(record: Value) -> Value:
    """Return a result as it would be after saving and loading, so that both show the same."""
    return from_json(type(record), to_json(record))
