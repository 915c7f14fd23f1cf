"""Split the text of a MATLAB file into statements, each with the lines on which it stands."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hydrothermal.data.errors import InputError, Problem

_TOKEN = re.compile(
    r"""(?P<skip>[%#].*|\.\.\..*\n?|[^\S\n]+)
    |(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    |(?P<words>(?:[^\n%#'"\[\]{}();,=.]++|\.(?!\.\.))++)
    |(?P<mark>[\s\S])""",
    re.VERBOSE,
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}


class Token(NamedTuple):
    line: int
    text: str
    spaced: bool
    """Whether white space or a continuation stands before it."""


def refusal(line: int, message: str) -> InputError:
    return InputError([Problem(f"line {line}", message)])


def needs_running(line: int, what: str) -> InputError:
    fix = "the file is read as data and never run, so load it in MATPOWER and write it out with savecase"
    return refusal(line, f"{what}; {fix}")


def _without_blocks(text: str) -> str:
    """Replace block comments, which may nest, by empty lines."""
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


def statements(text: str) -> Iterator[list[Token]]:
    line, spaced, tokens, opened = 1, False, list[Token](), list[Token]()
    for match in _TOKEN.finditer(_without_blocks(text) + "\n\n"):
        token, spaced = Token(line, match[0], spaced), match.lastgroup == "skip"
        line += token.text.endswith("\n")
        if token.text in _CLOSERS:
            opened.append(token)
        elif token.text in _CLOSERS.values() and (not opened or _CLOSERS[opened.pop().text] != token.text):
            raise refusal(token.line, f"this {token.text} closes nothing; check the brackets above it")
        if token.text in (";", ",", "\n") and not opened:
            yield from [tokens] if tokens else ()
            tokens = []
        elif not spaced:
            tokens.append(token)
    if opened:
        raise refusal(opened[0].line, f"this {opened[0].text} is never closed; the file may have been cut short")


def written(tokens: list[Token]) -> str:
    """The text of the statement, without comments and continuations."""
    return "".join(" " * token.spaced + token.text for token in tokens).strip()


def sides(tokens: list[Token]) -> tuple[str, list[Token] | None]:
    """The text before the first `=`, and the text after it if there is one."""
    at = next((at for at, token in enumerate(tokens) if token.text == "="), len(tokens))
    return written(tokens[:at]), tokens[at + 1 :] if tokens[at:] else None
