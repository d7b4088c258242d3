"""Tell the dilution for counting from that of a transfer, and scale the counts by it."""

import re
from typing import NamedTuple

import numpy as np

from fitcomp.data import words
from fitcomp.data.numbers import Numbers, number
from fitcomp.data.options import Options
from fitcomp.data.table import Table, option, quoted
from fitcomp.data.words import mentions
from fitcomp.errors import DataError

KINDS = ("plating", "transfer")  # what --rename may call a column of dilutions
_DILUTION = frozenset(["dilution", "dilutions", "dil", "diln", "df", "diluted", "verdunnung"])
_PLATED = frozenset(["plating", "plated", "plate", "counting", "counted", "count", "spotted"])
_TRANSFER = frozenset(["transfer", "passage", "subculture", "daily"])
_VOLUME = frozenset(["volume", "vol", "ml", "ul", "μl"])
_SPREAD_OUT = frozenset(["plated", "plating", "spotted", "spread"])
_COLONIES = frozenset(["colonies", "colony"])


class Plating(NamedTuple):
    dilution: int
    volume: int | None


def is_dilution(header: str) -> bool:
    named = mentions(header, _DILUTION) or words.plain(header) == "platedat"
    return named and not mentions(header, frozenset(["rate"]))


def plated_volumes(table: Table) -> list[int]:
    """Return the columns that say so, or else, beside colonies, a volume that fits on a plate."""
    volumes = {k: x for k, x in enumerate(table.headers) if mentions(x, _VOLUME)}
    stated = [k for k, x in volumes.items() if mentions(x, _SPREAD_OUT)]
    if stated or not (
        any(map(is_colonies, table.headers)) and any(map(is_dilution, table.headers))
    ):
        return stated
    bare = [k for k, x in volumes.items() if words.says(x, _VOLUME) and table.is_numeric(k)]
    sizes = {
        k: np.array([number(x.replace(",", "."), ".") or 0 for x in table.texts(k)]) for k in bare
    }
    return [k for k in bare if 0 < _in_ml(volumes[k], sizes[k]).max() <= 1]


def _in_ml(header: str, volumes: np.ndarray) -> np.ndarray:
    """With no unit, what is too much for a plate in mL is in microlitres."""
    in_ml = re.search(r"(?i)(?<![a-z])ml", header)
    micro = re.search(r"(?i)(?<![a-z])[uµμ]l", header) or (not in_ml and (volumes > 1).any())
    return volumes / 1000 if micro else volumes


def is_per_volume(header: str) -> bool:
    return bool(re.search(r"(?i)(/|per|_) ?[mµμu]?l(?![a-z])|[mµμu]l ?\^?[-⁻]", header))


def is_colonies(header: str) -> bool:
    return mentions(header, _COLONIES) and not is_per_volume(header)


def sort_dilutions(
    table: Table, columns: list[int], values: list[int], options: Options, guesses: list[str]
) -> tuple[int | None, Plating | None]:
    """Return the column of transfers and that by which the counts must be multiplied, or ask."""
    headers = [table.headers[k] for k in values]
    derived = any(map(is_colonies, table.headers)) and not any(map(is_colonies, headers))
    scaled = derived or all(map(is_per_volume, headers))
    found: dict[str, list[int]] = {kind: [] for kind in KINDS}
    for k in columns:
        found[_kind(table, k, headers, scaled, options)].append(k)
    plated, transfers = found["plating"], found["transfer"]
    if len(transfers) > 1:
        raise DataError(
            f"{table.sheet.where}: {quoted(map(table.name, transfers))} are each the dilution of "
            "a transfer. Leave out all but one with --ignore."
        )
    transfer = transfers[0] if transfers else None
    if plated and scaled and not any(table.headers[k] in options.rename for k in plated):
        guesses.append(
            f"{quoted(map(table.name, plated))} was taken as a dilution for counting that the "
            "readings already allow for, and was left out."
        )
        return transfer, None
    if len(plated) > 1:
        raise DataError(
            f"{table.sheet.where}: {quoted(map(table.name, plated))} are each a dilution for "
            "counting. Multiply each count by its own, and leave them out with --ignore."
        )
    volumes = [k for k in plated_volumes(table) if k not in map(table.find, options.ignore)]
    return transfer, Plating(plated[0], next(iter(volumes), None)) if plated else None


def _kind(table: Table, column: int, values: list[str], scaled: bool, options: Options) -> str:
    header = table.headers[column]
    if options.rename.get(header) in KINDS:
        return options.rename[header]
    if mentions(header, _TRANSFER):
        return "transfer"
    counts = all(mentions(x, words.COLONIES) for x in values)
    beside_colonies = any(map(is_colonies, table.headers)) and values != ["abundance"]
    if beside_colonies or (mentions(header, _PLATED) and (scaled or counts)):
        return "plating"
    plating = f"{option('--rename', f'{header}=plating')} if the counts must be multiplied by it; "
    raise DataError(
        f"{table.sheet.where}: {header!r} could be the dilution of the sample for counting, or of "
        f"the vessel at a transfer. Add {plating * (not scaled)}"
        f"{option('--ignore', table.name(column))} if the readings already allow for it; or "
        f"{option('--rename', f'{header}=transfer')} if the vessel was diluted after the sample."
    )


def count_units(numbers: Numbers, plating: Plating) -> np.ndarray:
    """Return what one colony stands for on each row. 1000, 0.001, 1:1000 and -3 are the same."""
    table, column = numbers.table, plating.dilution
    given = numbers.dilutions(column)
    written = given[np.isfinite(given)]
    if (written % 1 == 0).all() and (written <= 0).all() and (written > -15).all():
        factor = 10.0**-given
    elif (written > 0).all() and (written <= 1).all():
        factor = 1 / given
    elif (written >= 1).all() and not ((written > 1) & (written < 10)).any():
        factor = given
    else:
        raise table.error(
            int(np.argmax((given < 10) & (given != 1))),
            column,
            "it is unclear whether these dilutions are factors or powers of ten. Write them all "
            "one way: as 1000, 0.001, 1:1000 or -3.",
        )
    told = f"The counts were multiplied by {table.name(column)!r}, as the dilution for counting"
    if plating.volume is not None:
        volume, header = numbers.plain(plating.volume), table.headers[plating.volume]
        if (volume <= 0).any():
            raise table.error(int(np.argmax(volume <= 0)), plating.volume, "it must be above 0.")
        factor = factor / _in_ml(header, volume)
        told += f", and divided by {header!r} in mL"
    numbers.guesses.append(f"{told} (--ignore leaves them as they are).")
    return factor
