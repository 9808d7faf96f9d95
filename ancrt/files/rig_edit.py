"""Changing the values in a rig file while its comments and layout stay."""

from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array

from ancrt.files.rig_check import TABLES


def update_document(document: tomlkit.TOMLDocument, tables: Mapping[str, Any]) -> None:
    """`tables` hold every key, with None for those that are not set."""
    for key in list(document):
        if key.casefold() not in ("format", *TABLES):
            del document[key]
    for name, values in tables.items():
        key = _spelling(document, name)
        if name == "node":
            if not isinstance(document.get(key), AoT | Array):
                document[key] = tomlkit.aot()
            _update_nodes(document[key], values)
        elif isinstance(document.get(key), MutableMapping):
            _update_table(document[key], name, values)
        elif changed := _update_table(tomlkit.table(), name, values):
            document[key] = changed


def _update_nodes(written: Any, nodes: Sequence[Mapping[str, Any]]) -> None:
    # A removed node takes its own comments with it, not those of the last node.
    speakers = [node["speaker"] for node in nodes]
    for index in reversed(range(len(written))):
        table = written[index]
        if not isinstance(table, MutableMapping) or (
            len(written) > len(nodes) and table.get(_spelling(table, "speaker")) not in speakers
        ):
            del written[index]
    while len(written) > len(nodes):
        del written[len(written) - 1]
    for table, node in zip(written, nodes, strict=False):
        _update_table(table, "node", node)
    for node in nodes[len(written) :]:
        if isinstance(written, AoT):
            table = _update_table(tomlkit.table(), "node", node).add(tomlkit.nl())
        else:
            table = _update_table(tomlkit.inline_table(), "node", node)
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
    """`key` in the letter case in which the user wrote it."""
    return next((written for written in table if written.casefold() == key), key)
