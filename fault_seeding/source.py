"""Source files, and the way from a node's position to the bytes that spell it."""

import ast
import codecs
import re
import sys
import tokenize
import warnings
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate

LINE_END = re.compile(rb"\r\n|\r|\n")

# Between two operands there are only operators, parentheses, comments and blank space.
_OPERATOR_OR_COMMENT = re.compile(rb"#[^\r\n]*|([^\s()\\#]+)")

Span = tuple[int, int]
Positioned = ast.expr | ast.stmt


@dataclass(frozen=True)
class SourceFile:
    path: str  # Relative to the project, with forward slashes.
    module: str
    data: bytes


class UnreadableError(Exception):
    """The file is not Python that this interpreter can parse."""


class Source:
    """A parsed file. Offsets count bytes of `text`, which is in UTF-8 as `ast`'s columns are."""

    def __init__(self, file: SourceFile) -> None:
        self.file = file
        try:
            readline = iter(file.data.splitlines(keepends=True)).__next__
            encoding = tokenize.detect_encoding(readline)[0].removesuffix("-sig")
            self.text = file.data.decode(encoding).encode()
        except (SyntaxError, UnicodeError, LookupError) as error:
            raise UnreadableError(
                f"it cannot be decoded ({error}). Save it as UTF-8, or correct its coding line."
            ) from error
        self._encoding = encoding
        self.tree = _parse(self.text)
        self.lines = self.text.splitlines(keepends=True)
        self._line_starts = [0, *accumulate(map(len, self.lines))]
        self._column_zero = self._line_starts.copy()
        if self.text.startswith(codecs.BOM_UTF8):
            self._column_zero[0] = len(codecs.BOM_UTF8)

    def start(self, node: Positioned) -> int:
        return self._column_zero[node.lineno - 1] + node.col_offset

    def end(self, node: Positioned) -> int:
        assert node.end_lineno is not None and node.end_col_offset is not None
        return self._column_zero[node.end_lineno - 1] + node.end_col_offset

    def span(self, node: Positioned) -> Span:
        return self.start(node), self.end(node)

    def spelling(self, node: Positioned) -> bytes:
        return self.text[self.start(node) : self.end(node)]

    def line_of(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def line_start(self, line: int) -> int:
        return self._line_starts[line - 1]

    def operator_tokens(self, left: ast.expr, right: ast.expr) -> list[Span]:
        """The tokens between two operands: two for `not in` and `is not`, else one."""
        found = _OPERATOR_OR_COMMENT.finditer(self.text, self.end(left), self.start(right))
        return [match.span() for match in found if match[1]]

    def is_parenthesized(self, node: ast.expr) -> bool:
        """Whether parentheses stand right around `node`, on its own first and last line."""
        start, end = self.span(node)
        before = self.text[self.line_start(node.lineno) : start]
        return before.rstrip().endswith(b"(") and self.text[end : end + 1] == b")"

    def encode(self, text: bytes) -> bytes:
        """A piece of `text` in the file's own encoding."""
        return text if self._encoding == "utf-8" else text.decode().encode(self._encoding)

    def file_offset(self, offset: int) -> int:
        """Where an offset of `text` lies in the file's own bytes."""
        return offset if self._encoding == "utf-8" else len(self.encode(self.text[:offset]))


def _parse(text: bytes) -> ast.Module:
    code = LINE_END.sub(b"\n", text).decode("utf-8-sig")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(code)
    except SyntaxError as error:
        python = f"Python {sys.version_info.major}.{sys.version_info.minor}"
        place = f"line {error.lineno}: " if error.lineno else ""
        raise UnreadableError(
            f"{python} cannot parse it ({place}{error.msg}). If it is written for a newer Python, "
            "install cbre under that Python."
        ) from error
    except (ValueError, RecursionError, MemoryError) as error:
        raise UnreadableError(f"it cannot be parsed ({error or 'nested too deeply'}).") from error
