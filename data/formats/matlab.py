"""The assignments of a MATLAB file that holds data. Nothing is evaluated, so any other statement is refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hydrothermal.data.errors import InputError, Problem, brief

_TOKEN = re.compile(
    r"""(?P<skip>[%#].*|\.\.\..*\n?|[^\S\n]+)
    |(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    |(?P<words>(?:[^\n%#'"\[\]{}();,=.]++|\.(?!\.\.))++)
    |(?P<mark>[\s\S])""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?|[Ii]nf|NaN|nan)", re.ASCII)
_TARGET = re.compile(r"([A-Za-z]\w*+(?:\.\w++)*+)\s*+([-+*/^.({].*)?", re.DOTALL)
_HARMLESS = re.compile(r"end|endfunction|define_constants|\[[\w\s,~]*+\]\s*=\s*idx_\w++(?:\s*\(\s*\))?")
"""The end of the function, and the statements that only name the columns."""
_CONTROL = re.compile(r"(?:if|else|elseif|for|parfor|while|do|switch|try)\b")
_CLOSERS = {"[": "]", "{": "}", "(": ")"}


class Token(NamedTuple):
    line: int
    kind: str
    text: str


class Row(NamedTuple):
    line: int
    values: list[float]


def refusal(line: int, message: str) -> InputError:
    return InputError([Problem(f"line {line}", message)])


def needs_running(line: int, what: str) -> InputError:
    mend = "the file is read as data and never run, so load it in MATPOWER and write it out with savecase"
    return refusal(line, f"{what}; {mend}")


@dataclass(frozen=True)
class Assignment:
    line: int
    name: str
    """With its fields, as in `mpc.bus`."""
    whole: bool
    """False for a change to some elements, as in `mpc.bus(:, 3) = 0`."""
    value: list[Token]

    @property
    def text(self) -> str:
        """The value as written, without spaces between its pieces, and without its quotes."""
        return "".join(token.text.strip() for token in self.value).strip("'\"")

    def rows(self) -> list[Row]:
        """The value as a matrix of numbers. A single number is one row."""
        is_matrix = [token.text for token in self.value[:1] + self.value[-1:]] == ["[", "]"]
        if not is_matrix and not _NUMBER.fullmatch(self.text):
            raise needs_running(self.line, f"{self.name} is not written as plain numbers")
        rows, is_open = list[Row](), False
        for line, _, text in self.value[1:-1] if is_matrix else self.value:
            if text in (";", "\n"):
                is_open = False
            elif text != ",":
                if not is_open:
                    rows.append(Row(line, []))
                    is_open = True
                rows[-1].values.extend(self._number(line, word) for word in text.split())
        for row in rows:
            if len(row.values) != (width := len(rows[0].values)):
                wrong = f"has {len(row.values)} values, but the one in line {rows[0].line} has {width}"
                raise refusal(row.line, f"this row of {self.name} {wrong}; give each row the same columns")
        return rows

    def _number(self, line: int, word: str) -> float:
        if not _NUMBER.fullmatch(word):
            raise refusal(line, f"{brief(word)} in {self.name} is no number; nothing is computed, so write the value")
        return float(word.lower().replace("d", "e"))


def _without_blocks(text: str) -> str:
    """Block comments may nest. Their lines stay, as empty ones."""
    lines, opened = text.split("\n"), []
    for index, line in enumerate(lines):
        if (mark := line.strip()) in ("%{", "#{"):
            opened.append(index + 1)
        if opened:
            lines[index] = ""
            if mark in ("%}", "#}"):
                opened.pop()
    if opened:
        raise refusal(opened[0], "this block comment never ends; close it with %} on a line of its own")
    return "\n".join(lines)


def _statements(text: str) -> Iterator[list[Token]]:
    line, tokens, opened = 1, list[Token](), list[Token]()
    for match in _TOKEN.finditer(_without_blocks(text) + "\n\n"):
        token = Token(line, str(match.lastgroup), match[0])
        line += token.text.endswith("\n")
        if token.text in _CLOSERS:
            opened.append(token)
        elif token.text in _CLOSERS.values() and (not opened or _CLOSERS[opened.pop().text] != token.text):
            raise refusal(token.line, f"this {token.text} closes nothing; check the brackets above it")
        if token.text in (";", ",", "\n") and not opened:
            yield from [tokens] if tokens else ()
            tokens = []
        elif token.kind != "skip":
            tokens.append(token)
    if opened:
        raise refusal(opened[0].line, f"this {opened[0].text} is never closed; the file may have been cut short")


def _sides(tokens: list[Token]) -> tuple[str, list[Token] | None]:
    """What stands before the first `=`, and what after it, if there is one."""
    at = next((at for at, token in enumerate(tokens) if token.text == "="), len(tokens))
    return " ".join(token.text for token in tokens[:at]).strip(), tokens[at + 1 :] if tokens[at:] else None


def read(text: str) -> tuple[list[str], list[Assignment]]:
    """The names that the file's first function returns, of which a script has none, and its assignments in order."""
    outputs, found = list[str](), list[Assignment]()
    for number, tokens in enumerate(_statements(text)):
        line, (left, value) = tokens[0].line, _sides(tokens)
        if re.match(r"function\b", left):
            if number:
                break
            outputs = re.findall(r"\w+", left)[1:] if value else []
        elif left == "return":
            break
        elif value and not _CONTROL.match(left) and (target := _TARGET.fullmatch(left)):
            found.append(Assignment(line, target[1], not target[2], value))
        elif not _HARMLESS.fullmatch(written := " ".join(token.text.strip() for token in tokens)):
            raise needs_running(line, f"{brief(written)} may change the data")
    return outputs, found
