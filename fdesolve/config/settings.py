"""One case's settings, built into an equation, a study's case or a problem to solve.

The keys are the arguments of the Python API, which does the checking. Here its complaints get
their place in the file.
"""

import inspect
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from fdesolve.config.commas import comma_hint
from fdesolve.config.keys import Entries, text_of
from fdesolve.config.published import read_published
from fdesolve.config.tree import Node
from fdesolve.equations.equation import Equation
from fdesolve.equations.kinds import KINDS
from fdesolve.equations.values import NOTHING, interval, word
from fdesolve.errors import InputError, suggestion
from fdesolve.schemes.mesh_solution import TaylorPolynomial, taylor_polynomial
from fdesolve.study.case import Case, Problem, inner_times
from fdesolve.study.published import Figure

_ARGUMENTS = {kind: inspect.signature(build).parameters for kind, build in KINDS.items()}
_STUDY_KEYS = list(inspect.signature(Case).parameters)[1:]
# With these, `none` takes back what the top of the config gave.
_REVOCABLE = ("start", "exact", "breakpoints", "published", "grading", "forcing")


def equation_keys(kind: str | None) -> list[str]:
    """The keys of one kind of equation, or of them all."""
    kinds = [kind] if kind else list(KINDS)
    return list(dict.fromkeys(key for each in kinds for key in _ARGUMENTS[each]))


CASE_KEYS = ["equation", *equation_keys(None), *_STUDY_KEYS, "published"]


@dataclass(frozen=True)
class Settings:
    node: Node
    given: Entries

    @property
    def kind(self) -> str:
        if "equation" not in self.given:
            self.node.fail(f"the key 'equation' is missing; choose from {', '.join(KINDS)}")
        text = text_of(self.given["equation"])
        for kind in KINDS:
            if kind.replace("-", "") == "".join(filter(str.isalnum, text.lower())):
                return kind
        self.given["equation"].value.fail(
            f"unknown equation '{text:.60}'; {suggestion(text, KINDS)}"
        )

    def equation(self) -> Equation:
        for key, argument in _ARGUMENTS[self.kind].items():
            if argument.default is argument.empty and key not in self.given:
                self.node.fail(f"the key '{key}' is missing; equation {self.kind} needs it")
        values = self._values(equation_keys(self.kind))
        with self._located():
            return KINDS[self.kind](**values)

    def case(self) -> Case:
        equation, values = self.equation(), self._values(_STUDY_KEYS)
        values["label"] = self.label
        self.published(None)
        with self._located():
            return Case(equation, **values)

    def problem(self) -> Problem:
        equation, values = self.equation(), self._values(["T", "breakpoints"])
        with self._located():
            end = interval(values.get("T", 1), equation.constants)
            breakpoints = inner_times(values.get("breakpoints", ()), equation, end)
        return Problem(equation, end, breakpoints, self.label)

    def polynomial(self) -> TaylorPolynomial:
        equation, values = self.equation(), self._values(["m", "scheme"])
        with self._located():
            return taylor_polynomial(equation, **values)

    def published(self, rows: int | None) -> list[Figure]:
        if not self._values(["published"]):
            return []
        return read_published(self.given["published"].value, rows)

    @property
    def label(self) -> str | None:
        return text_of(self.given["label"]) if "label" in self.given else None

    def _values(self, keys: Iterable[str]) -> dict[str, Any]:
        values = {key: self.given[key].value.plain() for key in keys if key in self.given}
        revoked = [k for k in _REVOCABLE if word(values.get(k)) in NOTHING]
        return {key: value for key, value in values.items() if key not in revoked}

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            node = self.given[error.key].value if error.key in self.given else self.node
            parts = node.items or [value for _, value in node.pairs or ()]
            known = node is not self.node and error.index is not None and error.index < len(parts)
            (parts[error.index or 0] if known else node).fail(f"{error}{comma_hint(node)}")
