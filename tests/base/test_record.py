"""A record behaves like the frozen dataclass that it stands for."""

import pickle
from dataclasses import FrozenInstanceError, astuple, dataclass, field, replace

import pytest

from filmic_cli.base.record import record


class Fields:
    name: str
    size: int = 2
    parts: tuple = field(default_factory=lambda: (1,))
    note: str = field(default="", compare=False)
    extra: dict = field(default_factory=dict, hash=False, repr=False)

    def __post_init__(self):
        if self.size < 0:
            raise ValueError("negative")


def declared(decorator, name):
    content = {key: value for key, value in vars(Fields).items() if key not in ("__dict__", "__weakref__")}
    return decorator(type(name, (), content))


Ours, Theirs = declared(record, "Ours"), declared(dataclass(frozen=True), "Theirs")


@pytest.mark.parametrize("kind", [Ours, Theirs])
def test_values_and_comparison(kind):
    one = kind("a", note="x")
    assert astuple(one) == ("a", 2, (1,), "x", {})
    assert list(vars(kind(note="x", name="a"))) == ["name", "size", "parts", "note", "extra"]
    assert repr(one) == f"{kind.__name__}(name='a', size=2, parts=(1,), note='x')"
    assert one == kind("a", 2) == pickle.loads(pickle.dumps(one)) != replace(one, size=3)
    assert hash(one) == hash(kind("a"))
    assert one != ("a", 2, (1,))
    assert one != replace(one, extra={1: 2})


@pytest.mark.parametrize("kind", [Ours, Theirs])
@pytest.mark.parametrize("decorator", [record, dataclass(frozen=True)])
def test_extending(kind, decorator):
    @decorator
    class Longer(kind):
        more: int = 7

    assert astuple(Longer("a", more=8)) == ("a", 2, (1,), "", {}, 8)
    with pytest.raises(FrozenInstanceError):
        Longer("a").more = 3


@pytest.mark.parametrize("kind", [Ours, Theirs])
def test_mistakes(kind):
    for placed, named in [((), {}), (("a",), {"name": "b"}), (("a",), {"colour": 1}), (range(6), {})]:
        with pytest.raises(TypeError):
            kind(*placed, **named)
    with pytest.raises(ValueError, match="negative"):
        replace(kind("a"), size=-1)
    with pytest.raises(FrozenInstanceError):
        kind("a").size = 3
