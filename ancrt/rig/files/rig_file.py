"""Loading, saving and revising a rig."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.atomic import write_bytes
from ancrt.rig.files.rig_check import build_rig
from ancrt.rig.files.rig_edit import update_document
from ancrt.rig.files.rig_template import new_text
from ancrt.rig.files.text import UNREADABLE, read_text
from ancrt.rig.rig import KEYWORDS, Monitor, Node, Rig, is_keyword, nearest

FORMAT = 1

_FILE_KEYS = (
    ("control", "center"),
    ("virtual", "noise"),
    ("virtual", "primary"),
    ("virtual", "secondary"),
)
_KEY = re.compile(r"^[\w. \t\xa0]*(=[ \t\xa0]*)?", re.MULTILINE)
_SWITCH = re.compile(r"^([ \t]*[\w.]+[ \t]*=[ \t]*)(true|false)\b", re.IGNORECASE | re.MULTILINE)
_ESCAPED = re.compile(r"[\b\t\n\f\r]")
"""What TOML makes of a Windows backslash before b, t, n, f or r, between double quotes."""
_FILE_NAME_REMEDY = "Write file names with / or between single quotes."


def load_rig(path: str | Path) -> Rig:
    """Read and check a rig file. File names in the result are absolute."""
    tables = _parse(_read(path), path)
    _check_format(tables.pop("format", FORMAT), path)
    tables = _tables(build_rig(tables, f"{path}: "))
    for table, key in _file_names(tables):
        name = table[key]
        if _ESCAPED.search(name):
            raise InputError(
                f"{path}: a backslash in the file name of {key} was read as a control character, "
                f"which gives {name!r}. {_FILE_NAME_REMEDY}"
            )
        table[key] = _locate(name, Path(path).parent)
        guess = nearest(name, KEYWORDS.get(key, ()), cutoff=0.7)
        if guess and name.isalpha() and not os.path.lexists(table[key]):
            raise InputError(
                f'{path}: {key} = "{name}" is neither a known word nor a file. '
                f"Did you mean {guess!r}?"
            )
    return build_rig(tables)


def save_rig(rig: Rig, path: str | Path) -> None:
    """Write a rig file in UTF-8. One that is there already keeps its comments and layout."""
    old_text, old = "", {}
    with suppress(InputError):
        old_text = _read(path)
        old = _parse(old_text, path)
    if isinstance(old.get("format"), int) and old["format"] > FORMAT:
        _check_format(old["format"], path)

    tables = _tables(rig)
    folder = Path(path).parent
    for table, key in _file_names(tables):
        table[key] = _name_from(folder, key, table[key], old)
    text = (old and _edited(old_text, tables, path)) or new_text(tables, FORMAT)
    if old and b"\r\n" in Path(path).read_bytes().replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    write_bytes(path, text.encode(errors="replace"))


def revise(
    rig: Rig,
    *,
    audio: Mapping[str, Any] | None = None,
    control: Mapping[str, Any] | None = None,
    virtual: Mapping[str, Any] | None = None,
    nodes: Sequence[Node | Mapping[str, Any]] | None = None,
    monitors: Sequence[Monitor | Mapping[str, Any]] | None = None,
) -> Rig:
    """Return a checked copy of `rig`, with keys changed, or all `nodes` or `monitors` replaced."""
    tables = _tables(rig)
    for name, changes in (("audio", audio), ("control", control), ("virtual", virtual)):
        tables[name].update(changes or {})
    if nodes is not None:
        tables["node"] = [dict(node) for node in nodes]
    if monitors is not None:
        tables["monitor"] = [dict(monitor) for monitor in monitors]
    return build_rig(tables)


def _tables(rig: Rig) -> dict[str, Any]:
    return {
        "audio": dict(rig.audio),
        "control": dict(rig.control),
        "node": [dict(node) for node in rig.nodes],
        "monitor": [dict(monitor) for monitor in rig.monitors],
        "virtual": dict(rig.virtual),
    }


def _read(path: str | Path) -> str:
    text = read_text(path, limits.MAX_RIG_FILE_BYTES)
    # Web pages and word processors put no-break spaces into what is copied from them.
    text = _KEY.sub(lambda match: match[0].replace("\xa0", " "), text)
    return _SWITCH.sub(lambda match: match[1] + match[2].lower(), text)


def _parse(text: str, path: str | Path) -> dict[str, Any]:
    try:
        return _with_lower_case_keys(tomllib.loads(text), path)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        quoted = f": {line}" if line else ""
        raise InputError(
            f"{path} is not a valid rig file. {error}{quoted}\n{_remedy(line)}"
        ) from error


def _remedy(line: str) -> str:
    if UNREADABLE in line:
        return "Save it as UTF-8."
    if "\\" in line:
        return _FILE_NAME_REMEDY
    return "Write key = value, each key once, with text in straight quotes and a point in decimals."


def _with_lower_case_keys(value: Any, path: str | Path) -> Any:
    """Return a parsed `value` with all its keys in lower case, and refuse unreadable text."""
    if isinstance(value, str) and UNREADABLE in value:
        raise InputError(f'{path}: the letters of "{value}" cannot be read. Save it as UTF-8.')
    if isinstance(value, list):
        return [_with_lower_case_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {}
    for key, item in value.items():
        if key.casefold() in folded:
            raise InputError(f"{path} spells {key!r} in two letter cases. Keep one spelling.")
        folded[key.casefold()] = _with_lower_case_keys(item, path)
    return folded


def _check_format(found: object, path: str | Path) -> None:
    if type(found) is int and found > FORMAT:
        raise InputError(
            f"{path} has format {found}, and this ancrt reads up to format {FORMAT}. "
            "Upgrade ancrt, or use another file."
        )
    if found not in (FORMAT, str(FORMAT)) or found is True:
        raise InputError(f"{path} has format = {found!r}. Write format = {FORMAT}.")


def _file_names(tables: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield the table and the key of each value that names a file."""
    for name, key in _FILE_KEYS:
        if tables[name][key] and not is_keyword(key, tables[name][key]):
            yield tables[name], key


def _locate(name: str, folder: Path) -> str:
    # Path.resolve on the name would replace the user's links by their targets.
    return os.path.abspath(folder.resolve() / os.path.expanduser(name))  # noqa: PTH100, PTH111


def _name_from(folder: Path, key: str, name: str, old: Mapping[str, Any]) -> str:
    """Return how a rig file in `folder` names a file: as before, or else so that both can move."""
    target = Path(_locate(name, Path()))
    for table in old.values():
        written = table.get(key) if isinstance(table, dict) else None
        if (
            isinstance(written, str)
            and not is_keyword(key, written)
            and Path(_locate(written, folder)) == target
        ):
            return written
    if not target.is_relative_to(folder.resolve()):
        return target.as_posix()
    relative = target.relative_to(folder.resolve()).as_posix()
    return f"./{relative}" if relative.isalpha() or is_keyword(key, relative) else relative


def _edited(text: str, tables: Mapping[str, Any], path: str | Path) -> str | None:
    """Return `text` with the values of `tables`, or None if it is too far from a rig file."""
    with suppress(InputError, TOMLKitError):
        document = tomlkit.parse(text)
        update_document(document, tables)
        edited = document.as_string()
        result = _parse(edited, path)
        if "format" not in result:
            edited = f"format = {FORMAT}\n{edited}"
        _check_format(result.pop("format", FORMAT), path)
        if build_rig(result) == build_rig(tables):
            return edited
    return None
