"""Choosing among the names in a file or a folder."""

from ancrt.errors import InputError
from ancrt.rig.importing.families import group
from ancrt.rig.importing.request import ROLES, Request, listed, words_of
from ancrt.rig.rig import nearest


def by_option(names: list[str], origin: str, request: Request) -> list[str]:
    """Return the name, or the family of names, that the user asked for."""
    wanted = (request.options.variable or "").strip()
    if wanted in names:
        return [wanted]
    if same := [name for name in names if name.casefold() == wanted.casefold()]:
        return same[:1]
    for label, members in group(names).items():
        if "#" in label and words_of(label) == words_of(wanted) and not wanted[-1:].isdigit():
            return members
    guess = nearest(wanted, names)
    raise InputError(
        f"{origin} has no numbers named {wanted!r}. "
        + (f"Did you mean {guess!r}? " if guess else "")
        + f"Give {request.flag('variable')} one of {listed(names)}."
    )


def by_role(labels: list[str], request: Request) -> list[str]:
    """Return the labels that name the role best, or else those that name no other role."""
    role = request.role
    others = [other for other in ROLES if other is not role]
    spelled = [label for label in labels if role.name in label.casefold()]
    open_labels = [label for label in labels if not names_other_role(label, request)]
    hinted = [label for label in open_labels if role.is_named_by(label)]
    neutral = [
        label for label in open_labels if not any(other.is_named_by(label) for other in others)
    ]
    return spelled or hinted or neutral


def names_other_role(label: str, request: Request) -> bool:
    """Return whether a label says in full that it is other paths. "Primary noise" is noise."""
    label = label.casefold()
    return request.role.name not in label and ("primary" in label or "secondary" in label)
