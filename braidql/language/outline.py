"""Cuts a text at statement ends and braces, so that each piece can fail on its own."""

from __future__ import annotations

import re
from dataclasses import dataclass

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language.mistakes import Mistakes, Source

STATEMENT_CHARACTERS = 1_000_000
TOO_DEEP = f"this is nested deeper than the limit of {limits.NESTING} levels; flatten it"

_ELSE_WITHOUT_BLOCK = "'else' needs a block; add { ... }"
_TAKES_ELSE = re.compile(r"(?:for\b.*?\b)?if\b", re.IGNORECASE | re.DOTALL)
_WORD = re.compile(r"\w+")
_BRACKET = re.compile(r"[()\[\]]")
_NOT_LINE_END = re.compile(r"[^\n]")
_CUTS = re.compile(r"[;{}]")
# Most editors show no new line at these, so they end a statement but never a comment.
_RARE_LINE_END = re.compile("[\x85\u2028\u2029]")
_HIDDEN_LINE = re.compile(rf"{_RARE_LINE_END.pattern} *[^\s#/]")
_STILL_A_COMMENT = (
    "what follows the character U+{:04X} is still part of this comment; if it should run, put an "
    "ordinary line end there"
)


@dataclass(frozen=True)
class Punctuation:
    """How a format ends statements.

    Inside a match of `protected`, which begins with one of `protected_starts`, nothing ends or
    comments. A match of `whole_line` is a statement that needs no end. With
    `has_bare_blocks`, a block that belongs to no statement is a clause with the text "{".
    """

    ends: str
    comment: str
    protected: str = "(?!)"
    protected_starts: tuple[str, ...] = ()
    whole_line: str = "(?!)"
    has_else: bool = False
    else_needs_braces: bool = False
    has_bare_blocks: bool = False


@dataclass(slots=True)
class Clause:
    """A statement, or the head of a block, with its comments blanked."""

    source: Source
    start: int
    text: str
    ended: bool = False
    body: list[Clause] | None = None
    otherwise: list[Clause] | None = None

    @property
    def keyword(self) -> str:
        """The first word."""
        word = _WORD.match(self.text)
        return word[0] if word else ""

    def place(self, offset: int = 0, length: int | None = None) -> Place:
        """A stretch of the clause; all of it by default."""
        return self.source.place(self.start + offset, length or len(self.text) - offset)

    def tail(self, offset: int) -> Clause:
        """The clause from the first word at or after `offset`."""
        text = self.text[offset:].lstrip()
        start = self.start + len(self.text) - len(text)
        return Clause(self.source, start, text, self.ended, self.body, self.otherwise)

    def check_size(self) -> None:
        """Refuses a clause too long or too deep to hand to a parser."""
        if len(self.text) <= limits.NESTING:
            return
        if len(self.text) > STATEMENT_CHARACTERS:
            message = f"this statement is past the limit of {STATEMENT_CHARACTERS:,} characters"
            raise BraidqlError(f"{message}; split it", self.place())
        depth = 0
        for bracket in _BRACKET.finditer(self.text):
            depth += 1 if bracket[0] in "([" else -1
            if depth > limits.NESTING:
                raise BraidqlError(TOO_DEEP, self.place(bracket.start(), 1))


def outline(source: Source, punctuation: Punctuation, mistakes: Mistakes) -> list[Clause]:
    """The top-level clauses, each with its block and its `else`."""
    text = _blank_comments(source, punctuation, mistakes)
    ends, protected = re.escape(punctuation.ends), punctuation.protected
    words = rf"[^\s{{}}{ends}][^{{}}{ends}]*+"
    if any(start in text for start in punctuation.protected_starts):
        plain = rf"[^{{}}{ends}{re.escape(''.join(s[0] for s in punctuation.protected_starts))}]"
        words = rf"(?:{protected}|[^\s{{}}{ends}])(?:{plain}++|{protected}|[^{{}}{ends}])*+"
    if sum(map(text.count, punctuation.ends + "{}")) >= limits.OPERATIONS:
        gap = rf"[\s{{}}{ends}]*+"
        if full := re.match(rf"(?:{gap}(?>{words})){{{limits.OPERATIONS}}}+{gap}(?=.)", text):
            message = f"the program has more than the limit of {limits.OPERATIONS:,} statements"
            mistakes.stop(f"{message}; shorten it", source.place(full.end()))
    blocks = _Blocks(source, mistakes)
    for piece in re.finditer(rf"({words})|[{{}}]", text):
        if piece[0] == "{":
            blocks.open(piece.start(), punctuation.has_bare_blocks)
        elif piece[0] == "}":
            blocks.close(piece.start())
        else:
            ended = text.startswith(tuple(punctuation.ends), piece.end())
            clause = Clause(source, piece.start(), piece[0].rstrip(), ended)
            if punctuation.has_else and clause.keyword.lower() == "else":
                blocks.add_else(clause, punctuation.else_needs_braces)
            else:
                blocks.add(clause)
    return blocks.finish()


def _blank_comments(source: Source, punctuation: Punctuation, mistakes: Mistakes) -> str:
    """The text with the same offsets, in which only `ends` and braces cut statements."""

    def blank(found: re.Match[str]) -> str:
        comment = found["comment"]
        if found["line"] is not None:
            return _CUTS.sub(" ", found[0].removesuffix("\n")) + punctuation.ends[0]
        if comment is None:
            return found[0]
        if not comment.startswith("/*"):
            if not comment.isascii() and (hidden := _HIDDEN_LINE.search(comment)):
                message = _STILL_A_COMMENT.format(ord(hidden[0][0]))
                mistakes.warn(message, source.place(found.start()))
            return " " * len(comment)
        if not comment[2:].endswith("*/"):
            mistakes.add("this comment is never closed; add '*/'", source.place(found.start(), 2))
        return _NOT_LINE_END.sub(" ", comment)

    text = source.text
    if any(start in text for start in ("#", "//", "/*", "pragma")):
        # Looking at the first character alone is far quicker than trying each pattern there.
        starts = re.escape("#/p" + "".join(start[0] for start in punctuation.protected_starts))
        kinds = f"(?P<comment>{punctuation.comment})|(?P<line>{punctuation.whole_line})"
        text = re.sub(f"(?=[{starts}])(?:{punctuation.protected}|{kinds})", blank, text)
    return text if text.isascii() else _RARE_LINE_END.sub("\n", text)


@dataclass
class _OpenBlock:
    clauses: list[Clause]
    brace: int
    depth: int
    last: Clause | None = None  # what a `{` or an `else` would belong to
    chained: int = 0  # how many `else if` lead to `last`; each nests once more


class _Blocks:
    """Matches braces, and hangs each `else` on its `if`."""

    def __init__(self, source: Source, mistakes: Mistakes) -> None:
        self._source = source
        self._mistakes = mistakes
        self._open = [_OpenBlock([], 0, 0)]
        self._bare_else: Clause | None = None
        self._else_block: list[Clause] = []

    def add(self, clause: Clause) -> None:
        self._refuse_bare_else()
        block = self._open[-1]
        block.clauses.append(clause)
        block.last, block.chained = clause, 0

    def add_else(self, clause: Clause, needs_braces: bool) -> None:
        self._refuse_bare_else()
        block = self._open[-1]
        rest = clause.tail(len("else"))
        branch = [rest] if rest.text else []
        if block.last and _TAKES_ELSE.match(block.last.text):
            block.last.otherwise = branch
        else:
            self._mistakes.add("this 'else' follows no 'if'; remove it", clause.place(0, 4))
        if needs_braces and rest.text and rest.keyword.lower() != "if":
            self._mistakes.add(_ELSE_WITHOUT_BLOCK, rest.place())
        if rest.text:
            block.last, block.chained = rest, block.chained + 1
            self._check_depth(block.depth + block.chained, clause.start)
        else:
            block.last, self._bare_else, self._else_block = None, clause, branch

    def open(self, offset: int, may_be_bare: bool) -> None:
        block = self._open[-1]
        body: list[Clause] = []
        if self._bare_else:
            body, self._bare_else = self._else_block, None
        elif block.last and block.last.body is None and not (may_be_bare and block.last.ended):
            block.last.body = body
        elif may_be_bare:
            self.add(Clause(self._source, offset, "{", body=body))
        else:
            self._mistakes.add("this '{' follows no statement; remove it", self._place(offset))
        depth = block.depth + block.chained + 1
        self._check_depth(depth, offset)
        self._open.append(_OpenBlock(body, offset, depth))

    def close(self, offset: int) -> None:
        self._refuse_bare_else()
        if len(self._open) > 1:
            self._open.pop()
        else:
            self._mistakes.add("this '}' closes nothing; remove it", self._place(offset))

    def finish(self) -> list[Clause]:
        self._refuse_bare_else()
        for block in self._open[1:]:
            self._mistakes.add("this '{' is never closed; add '}'", self._place(block.brace))
        return self._open[0].clauses

    def _refuse_bare_else(self) -> None:
        if self._bare_else:
            self._mistakes.add(_ELSE_WITHOUT_BLOCK, self._bare_else.place())
            self._bare_else = None

    def _check_depth(self, depth: int, offset: int) -> None:
        if depth > limits.NESTING:
            self._mistakes.stop(TOO_DEEP, self._place(offset))

    def _place(self, offset: int) -> Place:
        return self._source.place(offset)
