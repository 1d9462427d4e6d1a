"""The one error and the one warning that users see."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message says where the fault is and what to do about it."""


class SimkitWarning(UserWarning):
    """The result stands, but there is something about it that the user should know."""


def notice(*messages: str) -> None:
    """Warn the user, once for each message."""
    for message in messages:
        warnings.warn(message, SimkitWarning, stacklevel=3)


@contextmanager
def recorded() -> Iterator[list[str]]:
    """Give a list that, when the block ends, holds its notices. The user still gets them."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SimkitWarning)
            yield messages
    finally:
        for warning in caught:
            messages += [str(warning.message)] * (warning.category is SimkitWarning)
            warnings.warn(warning.message, stacklevel=3)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items for a message, cut short if there are many."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def unknown(kind: str, name: object, choices: Iterable[str], place: str = "") -> InputError:
    """Build the error for a name that is not one of `choices`, offering the nearest."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower()[:100], known, n=1)
    if nearest:
        remedy = f"Did you mean '{known[nearest[0]]}'?"
    elif known:
        remedy = f"Choose from: {listing(known.values(), 20)}."
    else:
        remedy = "There is none to choose from, so leave it out."
    prefix = f"{place}: " if place else ""
    return InputError(f"{prefix}there is no {kind} {str(name)[:100]!r}. {remedy}")
