"""Making a rig of plain tables, and saying in a user's words what is wrong with them."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.rig import KEYWORDS, Audio, Control, Monitor, Node, Rig, Virtual, nearest

TABLES: dict[str, type[BaseModel]] = {
    "audio": Audio,
    "control": Control,
    "node": Node,
    "monitor": Monitor,
    "virtual": Virtual,
}
REPEATED = {"node": "nodes", "monitor": "monitors"}
"""The tables that stand in double brackets, each with its attribute of a rig."""

_MOST_PROBLEMS = 5


def build_rig(tables: Mapping[str, Any], origin: str = "") -> Rig:
    """Check `tables`, named as in a rig file, and return their rig.

    `origin` begins each message.
    """
    problems = [_unknown(key, ("format", *TABLES), "") for key in tables if key not in TABLES]
    if not problems:
        try:
            return Rig.model_validate(
                {REPEATED.get(key, key): value for key, value in tables.items()}
            )
        except ValidationError as error:
            problems = _explain(error)
    lines = [f"{origin}{problem}" for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"There are {len(problems) - _MOST_PROBLEMS} more problems.")
    raise InputError("\n".join(lines))


def _explain(error: ValidationError) -> list[str]:
    # A misspelt key is also a missing one, and one bad value fails each of its key's types.
    found = error.errors()
    misspelt = {item["loc"][:-1] for item in found if item["type"] == "extra_forbidden"}
    problems: dict[tuple[Any, ...], str] = {}
    for item in found:
        place = item["loc"][: 3 if set(item["loc"][:1]) & set(REPEATED.values()) else 2]
        if item["type"] == "missing" and place[:-1] in misspelt:
            continue
        if item["type"] == "too_short" and item["input"]:
            continue
        problems.setdefault(place, _problem(place, item))
    return list(problems.values())


def _problem(place: tuple[Any, ...], item: Mapping[str, Any]) -> str:
    kind = item["type"]
    cause = item["msg"].removeprefix("Value error, ")
    if not place:
        return f"{cause}."
    if kind == "too_long" and len(place) == 1:
        count, most = item["ctx"]["actual_length"], item["ctx"]["max_length"]
        return (
            f"there are {count} {place[0]}, over the limit of {most}. Remove {count - most} of the "
            f"[[{place[0].removesuffix('s')}]] tables."
        )
    if place == ("nodes",):
        return (
            f"a rig needs 1 to {limits.MAX_NODES} nodes. Give each a [[node]] table, in double "
            "brackets, with its error, its speaker and any reference."
        )
    if place == ("monitors",):
        return (
            f"a rig can have up to {limits.MAX_MONITORS} monitors. Give each a [[monitor]] table, "
            "in double brackets, with its input."
        )
    if place[0] in REPEATED.values():
        name = place[0].removesuffix("s")
        where, keys = f"{name} {place[1] + 1}", place[2:]
    else:
        name, where, keys = place[0], f"[{place[0]}]", place[1:]
    table = TABLES[name]
    if not keys and kind == "value_error":
        return f"{where}: {cause}."
    if not keys:
        needed = [key for key, field in table.model_fields.items() if field.is_required()]
        state = "is missing" if kind == "missing" else "is not one table"
        return f"{where} {state}. Write it as a table, with {', '.join(needed) or 'its keys'}."
    key = keys[0]
    if kind == "extra_forbidden":
        return _unknown(key, table.model_fields, f" in {where}")
    if kind == "missing":
        return f"{where} has no {key}. Add a line {key} = ..."
    if kind != "value_error":
        cause = cause.replace("Input should", "it should").replace("String should", "it should")
        cause = cause.split(", unable to")[0]
        if "auto" in KEYWORDS.get(key, ()):
            cause += ', or "auto"'
    if key == "reference":
        cause += ". For a node with no reference microphone, leave the line out"
    value = json.dumps(item["input"], default=str, ensure_ascii=False)[:60]
    return f"{key} = {value} in {where}: {cause}."


def _unknown(key: str, known: Iterable[str], where: str) -> str:
    homes = [name for name, table in TABLES.items() if key in table.model_fields]
    if homes:
        headers = (f"[[{name}]]" if name in REPEATED else f"[{name}]" for name in homes)
        remedy = f"Move it under {' or '.join(headers)}."
    elif guess := nearest(str(key), known):
        remedy = f"Did you mean {guess!r}?"
    else:
        remedy = f"Use one of {', '.join(known)}."
    return f"unknown key {key!r}{where}. {remedy}"
