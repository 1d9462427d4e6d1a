"""The one error and the one warning that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message says where the fault is and what to do about it."""


class SimkitWarning(UserWarning):
    """The result stands, but there is something about it that the user should know."""


def unknown(kind: str, name: object, choices: Iterable[str], place: str = "") -> InputError:
    """Build the error for a name that is not one of `choices`, offering the nearest."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower()[:100], known, n=1)
    if nearest:
        remedy = f"Did you mean '{known[nearest[0]]}'?"
    elif known:
        more = ", ..." if len(known) > 20 else "."
        remedy = "Choose from: " + ", ".join(list(known.values())[:20]) + more
    else:
        remedy = "There is none to choose from, so leave it out."
    prefix = f"{place}: " if place else ""
    return InputError(f"{prefix}there is no {kind} {str(name)[:100]!r}. {remedy}")
