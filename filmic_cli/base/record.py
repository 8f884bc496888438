"""`@record` is `@dataclass(frozen=True)` at a tenth of the cost to import.

That decorator compiles six methods for each class. Over the hundred classes that a conversion loads, this took
90 ms, a seventh of converting a 24 MP raw file. Here all classes share one set of methods. `fields`, `replace`
and `astuple` work as on any dataclass.
"""

from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields, is_dataclass
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: Class) -> Class:
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would take its time to compose one
    extends_one = is_dataclass(cls)  # which is frozen, and `dataclass` insists that they agree
    dataclass(cls, init=False, repr=False, eq=False, frozen=extends_one)
    vars(cls)["__dataclass_params__"].frozen = True
    declared: dict[str, Field[Any]] = {entry.name: entry for entry in fields(cls)}
    defaults = {name: entry.default for name, entry in declared.items()}
    unset = {name: entry.default_factory for name, entry in declared.items() if entry.default is MISSING}
    compared = [name for name, entry in declared.items() if entry.compare]
    hashed = [
        name for name, entry in declared.items() if (entry.compare if entry.hash is None else entry.hash)
    ]
    shown = [name for name, entry in declared.items() if entry.repr]
    check = getattr(cls, "__post_init__", None)

    def completed(placed: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
        given = dict(zip(declared, placed, strict=False), **named)
        values = defaults | given
        if len(given) != len(placed) + len(named) or len(values) != len(declared):
            raise TypeError(f"{cls.__name__} takes {', '.join(declared)}, each once")
        for name in unset.keys() - given.keys():
            if (factory := unset[name]) is MISSING:
                raise TypeError(f"{cls.__name__} needs {name}")
            values[name] = factory()
        return values

    def initialise(self: Any, /, *placed: Any, **named: Any) -> None:
        vars(self).update(
            completed(placed, named) if placed or named.keys() != declared.keys() else defaults | named
        )
        if check:
            check(self)

    def key(self: Any, names: list[str]) -> tuple[Any, ...]:
        return tuple(map(vars(self).__getitem__, names))

    methods = {
        "__init__": initialise,
        "__eq__": lambda self, other: (
            key(self, compared) == key(other, compared) if type(other) is type(self) else NotImplemented
        ),
        "__hash__": lambda self: hash(key(self, hashed)),
        "__repr__": lambda self: f"{cls.__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in shown)})",
        "__setattr__": _refuse,
        "__delattr__": _refuse,
    }
    for name, method in methods.items():
        setattr(cls, name, method)
    return cls


def _refuse(self: object, name: str, *_: object) -> None:
    raise FrozenInstanceError(f"cannot change the field {name!r}")
