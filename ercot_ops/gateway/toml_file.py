"""Reads TOML so that each mistake can be named by key and line."""

import codecs
import difflib
import math
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import msgspec

LARGEST_BYTES = 2_000_000
MOST_MISTAKES_SHOWN = 20

Key = tuple[str | int, ...]
Table = TypeVar("Table", bound=msgspec.Struct)

_IN_TOML_TERMS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
}


class BadFile(Exception):
    """Its text has a line for each mistake."""


class Mistake(Exception):
    def __init__(self, message: str, *key: str | int) -> None:
        self.message, self.key = message, key


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """A mistake that is found within lies under this key."""
    try:
        yield
    except Mistake as mistake:
        mistake.key = (*key, *mistake.key)
        raise


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path, self._text = path, _text_of(path)
        self._mistakes: list[Mistake] = []
        try:
            self.content = tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            raise BadFile(self._syntax_error(str(error))) from error

    @contextmanager
    def noting(self, *key: str | int) -> Iterator[None]:
        """Keeps a mistake for `refuse_mistakes`, so that one run shows several."""
        try:
            with under(*key):
                yield
        except Mistake as mistake:
            self._mistakes.append(mistake)

    def refuse_mistakes(self) -> None:
        if not self._mistakes:
            return
        lines = _lines_of_keys(self._text)
        found = sorted((_line_of(each.key, lines), _dotted(each.key), each.message) for each in self._mistakes)
        shown = [f"{self.path}, line {line}: {key}: {message}" for line, key, message in found[:MOST_MISTAKES_SHOWN]]
        if len(found) > len(shown):
            shown.append(f"{self.path}: and {len(found) - len(shown):,} more mistakes.")
        raise BadFile("\n".join(shown))

    def _syntax_error(self, error: str) -> str:
        cause, _, place = error.partition(" (at ")
        lines = self._text.split("\n")
        numbered = re.match(r"line (\d+)", place)
        number = int(numbered[1]) if numbered else len(self._text.rstrip().split("\n"))
        key = re.match(r"\s*(\[[\w.\-\[\]]+\]|[\w.\-]+(?=\s*=))", lines[number - 1])
        if pasted := re.search("[\u00a0\u200b\u2018\u2019\u201c\u201d\u2212]", lines[number - 1]):
            cause += f". The line holds a {unicodedata.name(pasted[0]).lower()}, so type it again"
        return f"{self.path}, line {number}: {f'{key[1]}: ' if key else ''}This is not TOML: {cause}."


def table_as(kind: type[Table], given: Any) -> Table:
    """Key by key, so that a mistake has its own key."""
    fields = {field.name: field for field in msgspec.structs.fields(kind)}
    values = {}
    for key, value in value_as(dict, given).items():
        with under(key):
            one_of(fields, key, "a key that is known here")
            values[key] = value_as(fields[key].type, value)
    for field in fields.values():
        if field.required and field.name not in values:
            raise Mistake("This key is required.", field.name)
    return kind(**values)


def value_as(kind: Any, given: Any) -> Any:
    if isinstance(given, float) and not math.isfinite(given):
        raise Mistake(f"{given} is not a finite number.")
    try:
        return msgspec.convert(given, kind)
    except msgspec.ValidationError as error:
        cause = re.sub(r"`(\w+)( \| null)?`", lambda name: _IN_TOML_TERMS.get(name[1], name[1]), str(error))
        raise Mistake(f"{cause}.") from error


def one_of(known: Collection[Any], given: Any, what: str, *key: str) -> None:
    if given in known:
        return
    by_lower_case = {str(name).lower(): str(name) for name in known}
    nearest = difflib.get_close_matches(str(given).lower(), by_lower_case, n=1)
    if nearest:
        hint = f" Did you mean {by_lower_case[nearest[0]]}?"
    else:
        hint = f" Use one of: {', '.join(map(str, known))}." if 0 < len(known) <= 12 else ""
    raise Mistake(f"{given!r} is not {what}.{hint}", *key)


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise BadFile(f"{path}: {error.strerror}.") from error
    if len(content) > LARGEST_BYTES:
        raise BadFile(f"{path}: It is over the limit of {LARGEST_BYTES // 1_000_000} MB.")
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text)


def _lines_of_keys(text: str) -> dict[Key, int]:
    """tomllib keeps no positions, so the file is parsed again, a statement at a time."""
    lines: dict[Key, int] = {}
    table: Key = ()
    statement: list[str] = []
    for number, line in enumerate(text.split("\n"), start=1):
        statement.append(line)
        if len(statement) > 50 and "]" not in line and '"""' not in line and "'''" not in line:
            continue  # parsing a long statement again at each line would take minutes
        whole = _keys_in("\n".join(statement))
        keys = _keys_in("\n".join([*statement, "]"])) if whole is None else whole
        if whole and statement[0].lstrip().startswith("["):
            table = whole[-1]
            while isinstance(table[-1], int) and table in lines:  # the next of a [[list of tables]]
                table = (*table[:-1], table[-1] + 1)
            keys = [*whole, table]
        else:
            keys = [(*table, *key) for key in keys or ()]
        for key in keys:
            lines.setdefault(key, number)
        if whole is not None:
            statement = []
    return lines


def _keys_in(statement: str) -> list[Key] | None:
    try:
        return list(_keys_under(tomllib.loads(statement)))
    except tomllib.TOMLDecodeError:
        return None


def _keys_under(value: Any, key: Key = ()) -> Iterator[Key]:
    if isinstance(value, dict | list):
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*key, part)
            yield from _keys_under(inner, (*key, part))


def _line_of(key: Key, lines: Mapping[Key, int]) -> int:
    """A key that is missing has the line of the table that lacks it."""
    while key and key not in lines:
        key = key[:-1]
    return lines.get(key, 1)


def _dotted(key: Key) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")
