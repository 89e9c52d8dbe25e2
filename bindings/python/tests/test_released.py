"""Every name, parameter and option of a release is still there, and means the same."""

import dataclasses
import inspect
import typing
from pathlib import Path

import terrapage
import terrapage.dask
from terrapage._xarray import Backend


def facts_of_function(name, function):
    parameters = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    required = [it.name for it in parameters if it.default is it.empty and it.kind is not it.VAR_KEYWORD]
    yield f"{name} requires {required}"
    for position, it in enumerate(parameters):
        if it.kind is it.VAR_KEYWORD:
            for options in typing.get_args(it.annotation):
                yield from (f"{name} option {key}" for key in options.__annotations__)
            continue
        place = "keyword" if it.kind is it.KEYWORD_ONLY else f"parameter {position}"
        yield f"{name} {place}: {it.name}" + ("" if it.default is it.empty else f" = {it.default!r}")


def facts_of(name, item):
    if inspect.isfunction(item):
        yield from facts_of_function(name, item)
    elif inspect.isclass(item):
        yield from (f"{name} is a {base.__name__}" for base in item.__bases__)
        if dataclasses.is_dataclass(item):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(item))
        if issubclass(item, tuple):
            yield f"{name} has {item._fields}"
        for member, value in vars(item).items():
            if not member.startswith("_"):
                yield from facts_of(f"{name}.{member}", value)
    else:
        yield name


def test_released_names_are_unchanged():
    items = {name: getattr(terrapage, name) for name in terrapage.__all__}
    items |= {"dask.convert": terrapage.dask.convert, "xarray.open_dataset": Backend.open_dataset}
    facts = {fact for name, item in items.items() for fact in facts_of(name, item)}
    released = set(Path(__file__).with_name("released.txt").read_text().splitlines())
    assert not released - facts, "removed or changed:\n" + "\n".join(sorted(released - facts))
    assert not facts - released, "add these lines to tests/released.txt:\n" + "\n".join(sorted(facts - released))
