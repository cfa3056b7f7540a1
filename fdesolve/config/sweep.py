"""`sweep`: lists of values for keys, and a case for each of their combinations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod

from fdesolve.config.commas import check_commas
from fdesolve.config.keys import Entries, Entry, entries, proper_name
from fdesolve.config.layers import displaces, layer_of, merge
from fdesolve.config.settings import CASE_KEYS
from fdesolve.config.tree import Node


@dataclass(frozen=True)
class Axis:
    """A key, or a `key.name`, and the layer that sets each of its values."""

    path: str
    values: tuple[Entries, ...]


def axes_of(layer: Entries) -> list[Axis]:
    """The axes of a layer's own `sweep`."""
    if "sweep" not in layer:
        return []
    known = entries(layer["parameters"].value, None, "parameters") if "parameters" in layer else {}
    axes: dict[str, Axis] = {}
    for path, entry in _paths(layer["sweep"].value, list(known)):
        if any(displaces(axis.values[0], path) for axis in axes.values()):
            entry.key.fail(f"sweep sets {path} twice; remove one")
        check_commas(path, entry.value)
        values = (entry.value,) if entry.value.items is None else entry.value.items
        if not values:
            entry.value.fail(f"sweep has no values for {path}; list some, as in [0.3, 0.5]")
        axes[path] = Axis(path, tuple(layer_of(path, entry.key, value) for value in values))
    return list(axes.values())


def axes_in_force(layers: Sequence[Entries]) -> list[Axis]:
    """The axes of all layers, less those whose key a later layer sets or sweeps itself."""
    axes: list[Axis] = []
    for layer in layers:
        own = axes_of(layer)
        setters = [layer, *(axis.values[0] for axis in own)]
        axes = [a for a in axes if not any(displaces(setter, a.path) for setter in setters)] + own
    return axes


def count(axes: Sequence[Axis]) -> int:
    return prod(len(axis.values) for axis in axes)


def combinations(layers: Sequence[Entries], axes: Sequence[Axis]) -> Iterator[Entries]:
    """The entries of each case; the first axis varies slowest."""
    shared = merge(layers)
    return (merge([shared, *chosen]) for chosen in product(*(axis.values for axis in axes)))


def _paths(sweep: Node, parameters: Sequence[str]) -> Iterator[tuple[str, Entry]]:
    for text, entry in entries(sweep, None, "sweep").items():
        key, dot, name = text.partition(".")
        if key in parameters and key not in CASE_KEYS:
            entry.key.fail(f"'{key}' is a parameter; sweep it as parameters.{key}")
        key = proper_name(replace(entry.key, text=key), CASE_KEYS)
        if key == "parameters" and not dot and entry.value.pairs is not None:
            named = entries(entry.value, None, key)
            yield from ((f"{key}.{name}", inner) for name, inner in named.items())
        else:
            yield key + dot + name, entry
