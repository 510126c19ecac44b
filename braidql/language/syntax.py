"""Parses one clause with a Lark grammar, and words its syntax errors."""

import functools
import re
import threading
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeAlias

from lark import Lark, Token, Tree, UnexpectedInput

from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.language.mistakes import quoted
from braidql.language.outline import Clause
from braidql.settings.quantities import COMMA_ADVICE, DECIMAL_COMMA, find_unit, number_and_unit
from braidql.settings.units import SIZES

# What a child is depends on the rule, which no static type can say.
Node: TypeAlias = Any

# Lark finishes building its lexers on first use, so parsing takes the lock too.
_LOCK = threading.Lock()
_FOUND = re.compile(r"[\w.]+|->|==|\S")
_TERMINALS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "QUANTITY": "a number",
    "SETTING": "a setting's name",
    "VALUE": "a value",
    "RELATION": "'=='",
    "STRING": 'a file name in "quotes"',
}
_OPERATORS = {"'+'", "'-'", "'*'", "'/'", "'^'"}


def grammar_text(language: str) -> str:
    """A grammar from the installed package, or else from the checkout."""
    package = Path(__file__).resolve().parent.parent
    folder = package / "grammar"
    if not (folder / f"{language}.lark").is_file():
        folder = package.parent / "grammar"
    names = (language, "expression")
    return "\n".join((folder / f"{name}.lark").read_text(encoding="utf-8") for name in names)


@functools.cache
def _parser(language: str) -> Lark:
    return Lark(grammar_text(language), parser="lalr", start=["clause", "expression"])


class Syntax:
    """One program's use of a grammar. Long circuits repeat their lines, so trees are reused."""

    def __init__(self, language: str, keywords: Collection[str]) -> None:
        self._language = language
        self._keywords = keywords
        self._tree = functools.lru_cache(maxsize=4096)(self._parse_text)

    def parse(self, clause: Clause, start: str = "clause") -> Node:
        clause.check_size()
        try:
            return self._tree(clause.text, start)
        except UnexpectedInput as error:
            raise self._explain(clause, start, _offset(error, clause.text)) from None

    def complete_prefix(self, clause: Clause) -> int | None:
        """Where a whole statement stops, if the clause wrongly goes on from there."""
        try:
            self._tree(clause.text, "clause")
        except UnexpectedInput as error:
            offset = _offset(error, clause.text)
            return offset if "$END" in self._accepted(clause.text[:offset], "clause") else None
        return None

    def _parse_text(self, text: str, start: str) -> Node:
        with _LOCK:
            return _parser(self._language).parse(text, start)

    def _accepted(self, prefix: str, start: str) -> set[str]:
        with _LOCK:
            state = _parser(self._language).parse_interactive(prefix, start)
            try:
                state.exhaust_lexer()
            except UnexpectedInput:
                return set()
            return state.accepts()

    def _explain(self, clause: Clause, start: str, offset: int) -> BraidqlError:
        found = _FOUND.match(clause.text, offset)
        word = clause.keyword
        if start == "clause" and len(word) > 2 and word.lower() not in self._keywords:
            advice = did_you_mean(word, self._keywords, "")
            if advice and (not found or found[0] not in "()[],"):
                message = f"there is no statement {quoted(word)}; {advice}"
                return BraidqlError(message, clause.place(0, len(word)))
        expected = self._in_words(self._accepted(clause.text[:offset], start))
        if not found:
            message = f"the statement ends too early; expected {expected}"
            return BraidqlError(message, clause.place(offset, 1))
        advice = f"expected {expected}"
        if offset and DECIMAL_COMMA.match(clause.text, offset - 1):
            advice = COMMA_ADVICE
        elif self._language == "braid" and _ends_in_unit(found[0]):
            advice = "a unit follows a plain number, as in wait 5ns, and cannot be in a formula"
        message = f"{quoted(found[0])} does not belong here; {advice}"
        return BraidqlError(message, clause.place(offset, len(found[0])))

    def _in_words(self, terminals: set[str]) -> str:
        parser = _parser(self._language)
        words = {
            _TERMINALS.get(name) or f"'{parser.get_terminal(name).pattern.value}'"
            for name in terminals - {"$END"}
        }
        if not terminals or any(word.strip("'") in self._keywords for word in words):
            return "a gate or a statement"
        if words >= _OPERATORS:
            words = words - _OPERATORS - {"'('"} | {"an operator (+ - * / ^)"}
        *others, last = sorted(words) + ["the end of the statement"] * ("$END" in terminals)
        return f"{', '.join(others)} or {last}" if others else last


def _ends_in_unit(word: str) -> bool:
    """As 5ns or ueV does. A single letter is more likely a gate or a name."""
    parts = number_and_unit(word) or number_and_unit(f"1 {word}")
    return parts is not None and len(parts[1]) > 1 and any(find_unit(parts[1], d) for d in SIZES)


def _offset(error: UnexpectedInput, text: str) -> int:
    token = getattr(error, "token", None)
    return len(text) if token is not None and token.type == "$END" else error.pos_in_stream or 0


def place_of(clause: Clause, node: Node | Token) -> Place:
    """The stretch from a node's first name or number to its last."""
    first: Any = node
    last: Any = node
    while isinstance(first, Tree):
        first = first.children[0]
    while isinstance(last, Tree):
        last = last.children[-1]
    closed = clause.text.startswith("]", last.end_pos)
    return clause.place(first.start_pos, last.end_pos - first.start_pos + closed)
