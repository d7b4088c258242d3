"""What a user may choose of figures: their width, italic names, labels and colours."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Annotated, Any, TypedDict, TypeVar, cast

from fitcomp.errors import FitcompError
from fitcomp.keywords import Option, declared
from fitcomp.phrases import listed

Method = TypeVar("Method", bound=Callable[..., Any])

_AXES = ("time", "abundance", "fraction", "resource", "probability")
_COLOURED = ("total", "coexistence", "priority_effect")
_COLUMNS = {"single": "85mm", "double": "175mm"}
_AN_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0}
_NARROWEST, _WIDEST = 3.0, 12.0  # inches


class LookKeywords(TypedDict, total=False):
    width: Annotated[
        str | float | None,
        Option("WIDTH", "Of each figure: single or double (column), or as in 89mm or 3.4in."),
    ]
    italic: Annotated[bool | None, Option("", "Set the names of species in italics.")]
    labels: Annotated[
        Mapping[str, str] | None,
        Option(
            "NAME=TEXT",
            "Your own words for an axis (time, abundance), a species, a culture or a group. "
            "Words between *stars* are italic.",
            "named_texts",
        ),
    ]
    colours: Annotated[
        Mapping[str, str] | None,
        Option("SPECIES=COLOUR", "A species' colour, as in teal or #1b9e77.", "named_texts"),
    ]


@dataclass(frozen=True)
class Look:
    """The default is that of the report. `width` is in inches."""

    width: float | None = None
    italic: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    species: Sequence[str] = ()
    for_print: bool = False  # pictures are then also PDF, and finer


LOOK = ContextVar("look", default=Look())  # noqa: B039


@contextmanager
def drawing(look: Look | None) -> Iterator[None]:
    """Give this look to the figures that the block draws. None keeps the present one."""
    token = LOOK.set(look or LOOK.get())
    try:
        yield
    finally:
        LOOK.reset(token)


def in_own_look(method: Method) -> Method:
    """Decorate a method that draws, of an object with a `_look`."""

    @wraps(method)
    def draw(self: Any, *arguments: Any, **options: Any) -> Any:
        with drawing(self._look):
            return method(self, *arguments, **options)

    return cast(Method, draw)


def _inches(width: object) -> float:
    text = str(width).strip().lower()
    found = re.fullmatch(r"(\d+\.?\d*) *(mm|cm|in)?", _COLUMNS.get(text, text))
    inches = float(found[1]) / _AN_INCH[found[2] or "in"] if found else 0.0
    if not _NARROWEST <= inches <= _WIDEST:
        raise FitcompError(
            f"--width cannot be {width!r}. Give single or double, or a width from {_NARROWEST:g} "
            f"to {_WIDEST:g} inches with its unit, as in 89mm, 12cm or 3.4in."
        )
    return inches


def _named(given: Any, flag: str, known: Collection[str]) -> dict[str, Any]:
    if not isinstance(given or {}, Mapping):
        raise FitcompError(f"{flag[2:]}s takes a dict by name, not {given!r}.")
    found = {str(name): value for name, value in (given or {}).items()}
    for name in found:
        if name not in known:
            choices = listed(list(dict.fromkeys(known)), most=20, last="or")
            raise FitcompError(f"{flag}: the figures have no {name!r}. Choose from {choices}.")
    return found


def chosen_look(options: LookKeywords, species: Sequence[str], others: Collection[str]) -> Look:
    """Check a user's choices. `others` are the further names that the figures may show."""
    from matplotlib.colors import is_color_like, to_hex

    for name in options.keys() - declared(LookKeywords).keys():
        raise FitcompError(f"There is no option {name!r}. Use width, italic, labels or colours.")
    labels = _named(options.get("labels"), "--label", [*_AXES, *species, *others])
    colours = _named(options.get("colours"), "--colour", [*species, *_COLOURED])
    colours = {k: x.replace(" ", "") if isinstance(x, str) else x for k, x in colours.items()}
    for name, colour in colours.items():
        if not is_color_like(colour):
            raise FitcompError(
                f"--colour: {colour!r}, for {name}, is not a colour. Give a name such as teal, or "
                "a code such as #1b9e77."
            )
    width = options.get("width")
    return Look(
        None if width is None else _inches(width),
        bool(options.get("italic")),
        {name: str(text) for name, text in labels.items()},
        {name: to_hex(colour) for name, colour in colours.items()},
        species,
    )
