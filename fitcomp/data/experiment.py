"""The one validated form that every input takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitcomp.data.schema import TEXT_COLUMNS, holds_numbers
from fitcomp.data.words import is_label_or_note, is_start, plain
from fitcomp.errors import DataError

VESSEL = ["culture", "replicate"]
MEASURES = ("abundance", "total", "fraction", "resource")


class TableRoles(NamedTuple):
    """How one table was read: its shape, and the headers that served each role."""

    source: str
    shape: str
    columns: dict[str, list[str]]


class Tally(NamedTuple):
    """How many numeric cells were read, merged or left out, for one reason."""

    fate: str
    reason: str
    cells: int
    first: str  # where the first of them is


@dataclass(frozen=True, eq=False)
class Experiment:
    """A tidy table of readings, and what was learnt while reading it.

    `table` has the columns culture, replicate and species (text), time and abundance (float;
    NaN is "not counted"), sorted by culture, replicate, species and time, with one row for each
    of those and `measure`. Other columns are kept, and these have a meaning:

    dilution    the vessel was diluted by this factor right after this sample
    below       the reading was "<x": abundance is 0 and this is x
    count_unit  the abundance that one counted individual stands for
    added       the time at which this species was put in this vessel
    measure     one of MEASURES. A "total" is the sum over the vessel's species, a "fraction"
                is one species' share, and a "resource" row names the resource under species.
    supply      the resource in fresh medium; `supply_NAME` where there are several
    """

    table: pd.DataFrame
    sources: tuple[str, ...] = ()
    guesses: tuple[str, ...] = ()
    time_unit: str | None = None
    abundance_unit: str | None = None
    layouts: tuple[TableRoles, ...] = ()
    layout_text: str = ""  # the TOML that reads the sources so again; empty where unknown
    tally: tuple[Tally, ...] = ()  # what became of the sources' numeric cells; not saved with a fit

    @property
    def species(self) -> tuple[str, ...]:
        """The species' names, sorted."""
        names = self.table["species"]
        if "measure" in self.table:
            names = names[self.table["measure"].isin(["abundance", "fraction"])]
        return tuple(sorted(names.unique()))

    @property
    def treatments(self) -> tuple[str, ...]:
        """The columns that are constant in each vessel but differ between like vessels.

        Vessels are alike if they hold the same species. A fit of the whole table would pool what
        these columns separate. Notes, inocula and labels of vessels are not treatments.
        """
        table = self.table
        free = [
            name for name in free_columns(table) if not (is_label_or_note(name) or is_start(name))
        ]
        if not free:
            return ()
        vessel = table.groupby(VESSEL).ngroup()
        members = memberships(table, vessel)
        found = []
        for name in free:
            values = table[name].where(table[name] != "").groupby(vessel)
            if values.nunique().max() == 1 and not _labels_each(values.first()):
                levels = values.first().groupby(members).nunique(dropna=False)
                found += [name] if levels.max() > 1 else []
        return tuple(found)

    def crossed(self, columns: Sequence[str]) -> tuple["Experiment", str]:
        """Return the experiment with one column that names each combination, and that column."""
        names = list(dict.fromkeys(find_column(self.table, column) for column in columns))
        if len(names) == 1:
            return self, names[0]
        for name in names:
            self._check_filled(name)
        first, *rest = (self.table[name].map(label).astype(str) for name in names)
        joined = " × ".join(names)
        table = self.table.assign(**{joined: first.str.cat(rest, sep=" × ")})
        if table[joined].nunique() < len(table[names].drop_duplicates()):
            raise DataError(f"The values of {joined} run together at their ' × '. Rename them.")
        return replace(self, table=table), joined

    def _check_filled(self, name: str) -> None:
        values = self.table[name]
        if (values.isna() | (values == "")).any():
            raise DataError(
                f"Column {name!r} is blank in some rows, so they belong to no group. "
                f"Fill it in, or leave them out with --where '{name}!='."
            )

    def groups(self, column: str) -> dict[str, "Experiment"]:
        """Return one experiment for each value of a column: numbers in order, text sorted."""
        name = find_column(self.table, column)
        self._check_filled(name)
        return {
            label(value): replace(self, table=rows.reset_index(drop=True))
            for value, rows in self.table.groupby(name)
        }

    def to_frame(self) -> pd.DataFrame:
        """Return the table with its units as columns, which `read` takes back."""
        units = {"time_unit": self.time_unit, "abundance_unit": self.abundance_unit}
        return self.table.assign(**{name: unit for name, unit in units.items() if unit})

    def __repr__(self) -> str:
        time, unit = self.table["time"], f" {self.time_unit}" if self.time_unit else ""
        return (
            f"Experiment({len(self.species)} species: {', '.join(map(repr, self.species))}; "
            f"{self.table.groupby(VESSEL).ngroups} vessels; "
            f"{self.table['abundance'].count()} readings; "
            f"time {time.min():g} to {time.max():g}{unit})"
        )

    def _repr_html_(self) -> str:
        guesses = "".join(f"<li>{escape(guess)}</li>" for guess in self.guesses)
        rows = self.table.to_html(max_rows=10, index=False, na_rep="")
        # The classes stop MathJax from reading "$x$" in a name as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(repr(self))}</p>'
            f"<ul>{guesses}</ul>{rows}</div>"
        )


def label(value: object) -> str:
    """Return a value as text, with whole numbers written without a decimal point."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return str(value)


def find_column(table: pd.DataFrame, name: str) -> str:
    """Return the column that the user means, whatever its case or unit."""
    for same in (str, plain):
        for column in table:
            if same(column) == same(name):
                return column
    raise DataError(f"There is no column {name!r}. Choose among {', '.join(map(repr, table))}.")


def free_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that have no fixed meaning."""
    return [name for name in table if name not in TEXT_COLUMNS and not holds_numbers(name)]


def _labels_each(values: pd.Series) -> bool:
    """Say whether each of many vessels has a text of its own, as the name of a video is."""
    return len(values) > 10 and values.is_unique and not pd.api.types.is_numeric_dtype(values)


def memberships(table: pd.DataFrame, vessel: pd.Series) -> pd.Series:
    """Return the sorted tuple of species in each vessel, indexed by the vessel's number."""
    pairs = pd.DataFrame({"vessel": vessel, "species": table["species"]})
    pairs = pairs[measures(table).isin(["abundance", "fraction"])].drop_duplicates()
    members: dict[int, list[str]] = {number: [] for number in np.unique(vessel).tolist()}
    for number, name in zip(pairs["vessel"].tolist(), pairs["species"].tolist(), strict=True):
        members[number].append(name)
    return pd.Series([tuple(sorted(x)) for x in members.values()], list(members), dtype=object)


def measures(table: pd.DataFrame) -> pd.Series:
    """Return what each row of a tidy table measures."""
    if "measure" in table:
        return table["measure"]
    return pd.Series("abundance", index=table.index)


def group_codes(*keys: pd.Series | pd.Index | np.ndarray) -> np.ndarray:
    """Number each row's combination of keys, from 0. On small tables it is quicker than groupby."""
    codes = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        own, values = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    return codes


def at_start(table: pd.DataFrame, among: np.ndarray | bool = True) -> np.ndarray:
    """Return which rows are at the first time of their species in their vessel, `among` some."""
    series = group_codes(*(table[key] for key in (*VESSEL, "species")))
    time, first = np.where(among, table["time"], np.nan), np.full(len(table), np.inf)
    np.fmin.at(first, series, time)
    return time == first[series]
