"""Text to an Expression, by recursive descent, with constants folded on the way."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NoReturn

from fdesolve.errors import InputError, suggestion
from fdesolve.maths.expression.program import FUNCTIONS, Expression, Number, Step, fold

MAX_LENGTH = 10_000
MAX_DEPTH = 50
_MAX_NUMBER_LENGTH = 400

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|\S")
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "α": "alpha", "π": "pi"}
_CONSTANTS = {"pi": math.pi, "e": math.e}


def parse(
    text: str, variables: Sequence[str] = (), constants: Mapping[str, Number] | None = None
) -> Expression:
    """Parse a formula in these variables, or raise an InputError that says what is wrong."""
    try:
        parser = _Parser(_tokens(text), list(variables), _CONSTANTS | dict(constants or {}))
        return Expression(text.strip(), parser.whole())
    except InputError as error:
        shown = text if len(text) <= 60 else text[:57] + "..."
        raise InputError(f"cannot read '{shown}': {error}") from None


def names_in(text: str, names: Sequence[str]) -> set[str]:
    """Those of the names that the text uses."""
    tokens = _tokens(text)
    used = (token for token, then in zip(tokens, [*tokens[1:], ""], strict=False) if then != "(")
    return {name for token in used if (name := _match(token, names))}


def check_name(name: object, taken: Sequence[str]) -> str:
    """A name for a variable or a parameter, checked."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"{name!r} is not a name; use letters, digits and _, a letter first")
    if name in _SPELLINGS or name in ("t", "pi", *taken):
        raise InputError(f"the name '{name}' already has a meaning here; choose another")
    return name


def _tokens(text: str) -> list[str]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text)} characters, and the limit is {MAX_LENGTH}")
    return [_SPELLINGS.get(token[0], token[0]) for token in _TOKEN.finditer(text)]


def _match(token: str, names: Sequence[str]) -> str | None:
    """The name that a token means, in any letter case, except that T is not t nor E e."""
    if token in names:
        return token
    alike = [name for name in names if name.lower() == token.lower()]
    return alike[0] if len(alike) == 1 and token.lower() not in ("t", "e") else None


def _literal(token: str) -> Fraction:
    if len(token) > _MAX_NUMBER_LENGTH:
        raise InputError(f"a number may have {_MAX_NUMBER_LENGTH} characters at most")
    if not token.lower().partition("e")[0].strip("0."):
        return Fraction(0)
    if not 0 < float(token) < math.inf:
        raise InputError(f"{token} is outside the range of floating-point numbers")
    return Fraction(token)


class _Parser:
    def __init__(self, tokens: list[str], variables: list[str], constants: dict[str, Number]):
        self.tokens = ["", *tokens, ""]
        self.position = 1
        self.variables = variables
        self.constants = constants
        self.steps: list[Step] = []
        self.depth = 0

    @property
    def ahead(self) -> str:
        return self.tokens[self.position]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1]

    def whole(self) -> tuple[Step, ...]:
        self.sum()
        if self.ahead:
            self.unexpected()
        return tuple(self.steps)

    def chain(self, operators: tuple[str, str], operand: Callable[[], None]) -> None:
        operand()
        while self.ahead in operators:
            operator = self.take()
            operand()
            self.emit(operator, 2)

    def sum(self) -> None:
        self.chain(("+", "-"), lambda: self.chain(("*", "/"), self.factor))

    def factor(self) -> None:
        """A signed power. -2^2 is -4, 2^-7 is allowed, and 2^3^2 is 2^9."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep")
        if self.ahead in ("+", "-"):
            sign = self.take()
            self.factor()
            if sign == "-":
                self.emit("negate", 1)
        else:
            self.atom()
            if self.ahead == "^":
                self.take()
                self.factor()
                self.emit("^", 2)
        self.depth -= 1

    def atom(self) -> None:
        if self.ahead == "(":
            self.take()
            self.sum()
            self.close()
        elif _NUMBER.fullmatch(self.ahead):
            self.steps.append(Step(constant=_literal(self.take())))
        elif not _NAME.fullmatch(self.ahead):
            self.unexpected()
        elif self.tokens[self.position + 1] == "(":
            self.call(self.take())
        else:
            self.name(self.take())

    def name(self, token: str) -> None:
        known = [*self.variables, *self.constants]
        name = _match(token, known)
        if name in self.variables:
            self.steps.append(Step(variable=self.variables.index(name)))
        elif name is not None:
            self.steps.append(Step(constant=self.constants[name]))
        elif token.lower() in FUNCTIONS:
            raise InputError(f"'{token}' is a function; write {token}(...)")
        elif token == "T":
            raise InputError(
                "unknown name 'T'; time is t, and the interval's end needs a parameter"
            )
        else:
            raise InputError(f"unknown name '{token}'; {suggestion(token, known)}")

    def call(self, token: str) -> None:
        name = token.lower()
        if name not in FUNCTIONS:
            if token in self.variables or token in self.constants:
                raise InputError(f"'{token}' is not a function; for a product write {token}*(...)")
            raise InputError(f"unknown function '{token}'; {suggestion(token, FUNCTIONS)}")
        starts: list[int] = []
        while not starts or self.ahead == ",":
            self.take()
            starts.append(len(self.steps))
            self.sum()
        self.close()
        self.check_arguments(name, starts)
        self.emit(name, len(starts))

    def check_arguments(self, name: str, starts: list[int]) -> None:
        counts = FUNCTIONS[name][1]
        if len(starts) not in counts:
            hint = "; a decimal comma must be a point" if len(starts) > max(counts) else ""
            wanted = " or ".join(map(str, counts))
            raise InputError(f"{name} takes {wanted} argument(s), not {len(starts)}{hint}")
        if name == "mittag_leffler":
            parameters = [step.constant for step in self.steps[starts[1] :]]
            if None in parameters or not (parameters[0] or 0) > 0:
                raise InputError("mittag_leffler needs a constant alpha > 0 and a constant beta")

    def close(self) -> None:
        if not self.ahead:
            raise InputError("a '(' is never closed")
        if self.ahead != ")":
            self.unexpected()
        self.take()

    def emit(self, operation: str, count: int) -> None:
        constants = [step.constant for step in self.steps[-count:] if step.constant is not None]
        if len(constants) == count:
            self.steps[-count:] = [Step(constant=fold(operation, constants))]
        else:
            self.steps.append(Step(operation=operation, arguments=count))

    def unexpected(self) -> NoReturn:
        before, token = self.tokens[self.position - 1], self.ahead
        if not token:
            raise InputError(f"something must follow '{before}'" if before else "it is empty")
        if token == ",":
            raise InputError("a decimal comma must be a point (0.5), and a list needs [brackets]")
        if before and (token == "(" or _NAME.fullmatch(token) or _NUMBER.fullmatch(token)):
            raise InputError(f"an operator such as * is missing between '{before}' and '{token}'")
        raise InputError(f"'{token}' is not allowed here; the operators are + - * / ^")
