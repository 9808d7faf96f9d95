"""Changing the values in a rig file while its comments and layout stay."""

from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array

from ancrt.rig.files.rig_check import REPEATED, TABLES

_IDENTITY = {"node": "speaker", "monitor": "input"}
"""The key by which one of several tables is known again."""


def update_document(document: tomlkit.TOMLDocument, tables: Mapping[str, Any]) -> None:
    """Give the document the values of `tables`, which hold every key, None if it is unset."""
    for key in list(document):
        if key.casefold() not in ("format", *TABLES):
            del document[key]
    for name, values in tables.items():
        key = _spelling(document, name)
        if name in REPEATED and not values:
            document.pop(key, None)
        elif name in REPEATED:
            if not isinstance(document.get(key), AoT | Array):
                document[key] = tomlkit.aot()
            _update_repeated(document[key], name, values)
        elif isinstance(document.get(key), MutableMapping):
            _update_table(document[key], name, values)
        elif changed := _update_table(tomlkit.table(), name, values):
            document[key] = changed


def _update_repeated(written: Any, name: str, wanted: Sequence[Mapping[str, Any]]) -> None:
    # A removed table takes its own comments with it, not those of the last one.
    channels = [values[_IDENTITY[name]] for values in wanted]
    for index in reversed(range(len(written))):
        table = written[index]
        if not isinstance(table, MutableMapping) or (
            len(written) > len(wanted)
            and table.get(_spelling(table, _IDENTITY[name])) not in channels
        ):
            del written[index]
    while len(written) > len(wanted):
        del written[len(written) - 1]
    for table, values in zip(written, wanted, strict=False):
        _update_table(table, name, values)
    for values in wanted[len(written) :]:
        if isinstance(written, AoT):
            table = _update_table(tomlkit.table(), name, values).add(tomlkit.nl())
        else:
            table = _update_table(tomlkit.inline_table(), name, values)
        written.append(table)


def _update_table(table: Any, name: str, values: Mapping[str, Any]) -> Any:
    for key in list(table):
        if values.get(key.casefold()) is None:
            del table[key]
    for field, value in values.items():
        key = _spelling(table, field)
        written = table.get(key, TABLES[name].model_fields[field].default)
        if written != value or isinstance(written, bool) != isinstance(value, bool):
            table[key] = value
    return table


def _spelling(table: Mapping[str, Any], key: str) -> str:
    """Return `key` in the letter case in which the user wrote it."""
    return next((written for written in table if written.casefold() == key), key)
