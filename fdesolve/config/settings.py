"""One case's settings, built into an equation, a study's case or a problem to solve.

The keys are the arguments of the Python API, which does the checking. Here its complaints get
their place in the file.
"""

import inspect
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fdesolve.config.commas import comma_hint
from fdesolve.config.keys import Entries, text_of
from fdesolve.config.published import read_published
from fdesolve.config.tree import Node
from fdesolve.equations.equation import Equation
from fdesolve.equations.kinds import KINDS
from fdesolve.equations.values import NOTHING, word
from fdesolve.errors import InputError, suggestion
from fdesolve.schemes.mesh_solution import TaylorPolynomial, taylor_polynomial
from fdesolve.study.case import Case
from fdesolve.study.problem import Problem, make_problem
from fdesolve.study.published import Figure

_ARGUMENTS = {kind: inspect.signature(build).parameters for kind, build in KINDS.items()}
_STUDY_KEYS = list(inspect.signature(Case).parameters)[1:]
_PROBLEM_KEYS = list(inspect.signature(make_problem).parameters)[1:]
FIT_KEYS = ["fit", "data", "observe", "residual", "sigma", "inputs"]
# With these, `none` takes back what the top of the config gave.
_REVOCABLE = ("start", "exact", "breakpoints", "published", "grading", "forcing")


def equation_keys(kind: str | None) -> list[str]:
    """The keys of one kind of equation, or of them all."""
    kinds = [kind] if kind else list(KINDS)
    return list(dict.fromkeys(key for each in kinds for key in _ARGUMENTS[each]))


CASE_KEYS = list(
    dict.fromkeys(
        ["equation", *equation_keys(None), *_STUDY_KEYS, "published", *_PROBLEM_KEYS, *FIT_KEYS]
    )
)


@dataclass(frozen=True)
class Settings:
    node: Node
    given: Entries
    folder: Path  # of the config; the files that it names are relative to this
    swept: tuple[str, ...] = ()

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

    def equation(self, **overrides: Any) -> Equation:
        """The equation, with any of its arguments replaced."""
        for key, argument in _ARGUMENTS[self.kind].items():
            if argument.default is argument.empty and key not in self.given | overrides:
                self.node.fail(f"the key '{key}' is missing; equation {self.kind} needs it")
        values = self.values(equation_keys(self.kind)) | overrides
        with self.located():
            return KINDS[self.kind](**values)

    def case(self) -> Case:
        equation, values = self.equation(), self.values(_STUDY_KEYS)
        values["label"] = self.label
        self.published(None)
        with self.located():
            return Case(equation, **values)

    def problem(self) -> Problem:
        equation, values = self.equation(), self.values(_PROBLEM_KEYS)
        values["label"] = self.label
        with self.located():
            return make_problem(equation, **values)

    def polynomial(self) -> TaylorPolynomial:
        equation, values = self.equation(), self.values(["m", "scheme"])
        with self.located():
            return taylor_polynomial(equation, **values)

    def published(self, rows: int | None) -> list[Figure]:
        if not self.values(["published"]):
            return []
        return read_published(self.given["published"].value, rows)

    @property
    def label(self) -> str | None:
        return text_of(self.given["label"]) if "label" in self.given else None

    def values(self, keys: Iterable[str]) -> dict[str, Any]:
        """Those of the keys that are given, as strings, lists and dicts."""
        values = {key: self.given[key].value.plain() for key in keys if key in self.given}
        revoked = [k for k in _REVOCABLE if word(values.get(k)) in NOTHING]
        return {key: value for key, value in values.items() if key not in revoked}

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give an InputError that names a key its place in the file."""
        try:
            yield
        except InputError as error:
            node = self.given[error.key].value if error.key in self.given else self.node
            parts = node.items or [value for _, value in node.pairs or ()]
            known = node is not self.node and error.index is not None and error.index < len(parts)
            (parts[error.index or 0] if known else node).fail(f"{error}{comma_hint(node)}")
