"""Pickling fitted state by name, so that its classes are free to move."""

from dataclasses import fields
from typing import Any, TypeVar, cast

from skvario._utils.formats import KIND, migrate

Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}


def stored(cls: Class) -> Class:
    """Let a named tuple or a dataclass be fitted state; its name is then fixed.

    A dataclass's field with ``compare=False`` is derived, and is not stored.
    """
    _CLASSES[cls.__name__] = cls
    return cls


class StoredMixin:
    """Pickles as arrays and built-in types, and opens the released formats."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: _pack(value) for name, value in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrate([cls.__name__ for cls in type(self).__mro__], state)
        vars(self).update({name: _unpack(value) for name, value in state.items()})


def _pack(value: Any) -> Any:
    if type(value) is list:
        return list(map(_pack, value))
    kind, names = type(value).__name__, getattr(value, "_fields", None)
    if _CLASSES.get(kind) is not type(value):
        return value
    names = names or [field.name for field in fields(cast(Any, value)) if field.compare]
    return {KIND: kind} | {name: _pack(getattr(value, name)) for name in names}


def _unpack(value: Any) -> Any:
    if type(value) is list:
        return list(map(_unpack, value))
    if type(value) is not dict or KIND not in value:
        return value
    parts = {name: _unpack(part) for name, part in value.items()}
    return _CLASSES[parts.pop(KIND)](**parts)
