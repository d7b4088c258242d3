"""Which species each vessel held, and from when."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fitcomp.data import words
from fitcomp.data.experiment import VESSEL
from fitcomp.errors import DataError
from fitcomp.phrases import counted
from fitcomp.reading.formats.sheet import quoted
from fitcomp.reading.membership import of_species
from fitcomp.reading.part import CELL, SPARE, Part, numbered

_SERIES = [*VESSEL, "species"]


def drop_never_added(part: Part, zeros: str | None) -> None:
    """Remove the zeros or blanks that stand for a species which was not put in.

    One that died out was seen at some time, in this vessel or a replicate of it, or is named by
    the culture.
    """
    rows = part.rows
    seen = rows["abundance"].notna() & (rows["abundance"] != 0)
    seen |= rows["below"].notna() if "below" in rows else False
    seen |= rows["added"].notna() if "added" in rows else False
    facts = rows[_SERIES].assign(seen=seen, counted=rows["abundance"].notna())[of_species(rows)]
    series = facts.groupby(_SERIES, as_index=False).any()
    if series["seen"].all():
        return
    series["elsewhere"] = series.groupby(["culture", "species"])["seen"].transform("any")
    series["grew"] = series.groupby(VESSEL)["seen"].transform("sum")
    totalled = set(rows.loc[(rows["measure"] == "total") & ~rows[SPARE], "culture"])
    everyone = list(series["species"].unique())
    named = {
        x: words.names_in(x, everyone) for x in series.loc[~series["seen"], "culture"].unique()
    }
    # A wide table that was stacked has a row for every species at every time, there or not.
    sizes = facts.groupby(_SERIES).size()
    stacked = sizes.min() > 1 and (sizes.groupby(VESSEL).size() == len(everyone)).all()
    listed_by_row = len(part.columns.get("species", [])) == 1
    ever_seen = set(series.loc[series["seen"], "species"])

    def is_absent(x: pd.Series) -> bool:
        if x.counted and zeros:
            return zeros == "absent"
        if x.culture in part.split:
            return True
        if x.culture.isdigit() and not x.counted and not listed_by_row:
            return True  # a code, even if a species has the same number
        if x.species in named[x.culture] or x.culture in totalled or part.names_members:
            return False
        if x.grew == 1 and (words.mentions(x.culture, words.ALONE) or x.culture in everyone):
            return True
        is_filler = stacked and x.grew and x.species in ever_seen
        if part.tidy or (listed_by_row and not x.counted and not is_filler):
            return False
        if x.culture and words.mentions(x.culture, words.MIXED) and len(everyone) == 2:
            return False
        if not x.counted:
            return True
        return not (x.elsewhere and x.culture) and bool(x.grew or named[x.culture])

    unseen = series[~series["seen"]]
    absent = np.array([is_absent(each) for each in unseen.itertuples()], dtype=bool)
    for chosen, reading, other in (
        (unseen[absent & unseen["counted"]], "never added", "counted"),
        (unseen[~absent & unseen["counted"]], "added but never seen", "absent"),
    ):
        if len(chosen) and not zeros:
            where = counted(len(chosen.drop_duplicates(VESSEL)), "vessel")
            part.guesses.append(
                f"{quoted(chosen['species'].unique())}: 0 at every time in {where}, and taken "
                f"as {reading} there (--zeros {other} changes this)."
            )
    if listed_by_row and len(blank := unseen[absent & ~unseen["counted"]]):
        part.guesses.append(
            f"{quoted(blank['species'].unique())}: blank at every time in some vessels, and taken "
            "as never added there. A culture called A+B keeps both."
        )
    gone = pd.MultiIndex.from_frame(rows[_SERIES]).isin(
        pd.MultiIndex.from_frame(unseen[absent][_SERIES])
    )
    part.rows = rows[~gone].reset_index(drop=True)
    if part.rows.empty:
        raise DataError(f"{part.sheet.where} has no readings above 0. Fill in the counts.")


def add_named_members(rows: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    """Give B a blank first row in the vessels of "A+B", if only A was ever counted in them."""
    own = rows[of_species(rows)]
    species = set(own["species"].unique())
    split = {x: [part.strip() for part in x.split("+")] for x in own["culture"].unique()}
    named = {x: parts for x, parts in split.items() if len(parts) > 1 and set(parts) <= species}
    first = own[own["culture"].isin(list(named))].sort_values("time").drop_duplicates(VESSEL)
    members = first.assign(species=first["culture"].map(named)).explode("species")
    keys = ["culture", "species"]
    present = pd.MultiIndex.from_frame(own[keys].drop_duplicates())
    members = members[~pd.MultiIndex.from_frame(members[keys]).isin(present)]
    if members.empty:
        return rows
    guesses.append(
        f"{quoted(members['species'].unique())} has no readings in "
        f"{quoted(members['culture'].unique(), 3)}, and was taken as present but not counted."
    )
    members = members.drop(columns=["below", "count_unit", "added"], errors="ignore")
    return pd.concat(
        [rows, members.assign(abundance=np.nan, **{CELL: -1}).drop_duplicates()], ignore_index=True
    )


def drop_spares(rows: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    """Keep a total or a fraction from a side column only where it says something new."""
    if not rows[SPARE].any():
        return rows
    moment = numbered(rows, [*VESSEL, "time"])
    own = ~rows[SPARE] & (rows["measure"] == "abundance")
    complete = (rows["abundance"].notna() | ~own).groupby(moment).transform("all")
    complete &= own.groupby(moment).transform("any")
    has_members = of_species(rows).groupby(numbered(rows, VESSEL)).transform("any")
    implied = rows[SPARE] & (complete | rows["abundance"].isna() | ~has_members)
    if (implied & rows["abundance"].notna()).any():
        guesses.append("Totals and fractions were left out where the abundances are also given.")
    rows, own = rows[~implied], own[~implied]
    # A blank abundance beside a fraction was only that fraction's empty neighbour.
    return rows[~(rows.duplicated([*_SERIES, "time"], keep=False) & own & rows["abundance"].isna())]


def apply_additions(
    rows: pd.DataFrame, added: Mapping[str, float], guesses: list[str]
) -> pd.DataFrame:
    """Record when species were added, and remove their empty rows from before then."""
    if unknown := sorted(set(added) - set(rows["species"].unique())):
        raise DataError(
            f"--added names {quoted(unknown)}, but the species are "
            f"{quoted(sorted(rows['species'].unique()), 12)}."
        )
    vessel, member = numbered(rows, VESSEL), of_species(rows)
    if added:
        mixed = rows["species"].where(member).groupby(vessel).transform("nunique") > 1
        stated = rows["species"].map(added).astype(float).where(mixed)
        rows = rows.assign(added=stated.fillna(rows["added"]) if "added" in rows else stated)
    series = [vessel, rows["species"]]
    arrival = pd.Series(np.nan, rows.index)
    if "added" in rows:
        arrival = rows["added"].groupby(series).transform("min")
        early = member & (rows["time"] < arrival)
        if (wrong := early & (rows["abundance"] > 0)).any():
            row = rows[wrong].iloc[0]
            raise DataError(
                f"Culture {row['culture']!r}, replicate {row['replicate']!r}: {row['species']!r} "
                f"was counted at time {row['time']:g}, before it was added at "
                f"{arrival[wrong].iloc[0]:g}. Correct --added, or use an 'added' column where the "
                "time differs between cultures."
            )
        rows = rows.assign(added=arrival)[~early]
    start = rows["time"].where(rows["abundance"].notna()).groupby(vessel).transform("min")
    late = (
        member
        & arrival.isna()
        & (rows["time"].groupby(series).transform("min") > start).reindex(
            member.index, fill_value=False
        )
    )
    if late.any():
        row = rows.loc[late.index[late]].sort_values("time").iloc[0]
        guesses.append(
            f"{row['species']!r} has no row before time {row['time']:g} in culture "
            f"{row['culture']!r}, replicate {row['replicate']!r}, so it is taken as added then, "
            "as is any species that starts late. If it was there but not counted, give it a "
            "blank row."
        )
    return rows
