"""What the tables of an outlook and an accreditation say, in sentences and in cells of text."""

import re
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import joined, quoted, rounded
from wind_adequacy.results.plan import PlanTable
from wind_adequacy.results.planning_table import FAILS, MEETS, TOO_CLOSE, Cells, PlanningTable


class OutlookTable(PlanningTable):
    study, label = "outlook", "year"

    def heading(self, index: str, aspect: str = "") -> str:
        unit = unit_of(index, self.per)
        return f"{INDICES[index].label}{aspect}" + (f" ({unit})" if unit else "")

    def labels(self) -> list[str]:
        if len(self.scenarios()) == 1:
            return super().labels()
        return [f"{year} ({name})" for name, year in self.frame[["scenario", "year"]].to_numpy()]

    def scenarios(self) -> dict[str, "OutlookTable"]:
        if "scenario" not in self.frame:
            return {"": self}
        groups = self.frame.groupby("scenario", sort=False).groups
        return {str(name): OutlookTable(self.frame.loc[rows]) for name, rows in groups.items()}

    def areas(self) -> list[str]:
        return [name.removesuffix(".lole_h") for name in self.frame if name.endswith(".lole_h")]

    def details(self, key: str) -> list[Any]:
        """For each row, its "fleet" or its "calendar" of risk."""
        return [self.attrs[key][row] for row in self.frame.index]

    def riskiest(self) -> int:
        return int(self.frame[self.metric].to_numpy().argmax())

    def of_area(self, area: str | None) -> "OutlookTable":
        """The area's columns in the place of the system's."""
        if area is None:
            return self
        own = self.frame.filter(regex=f"^{re.escape(area)}\\.[a-z_]+$")
        frame = self.frame.filter(["scenario", "year"]).assign(
            **{str(name).rpartition(".")[2]: column for name, column in own.items()}
        )
        target = self.targets().get(area) or self.targets().get(None)
        frame.attrs = self.attrs | {"options": self.options | {"target": target}}
        return OutlookTable(frame)

    def sentences(self) -> list[str]:
        (_, base), *others = self.scenarios().items()
        found = [self._not_reached()]
        for area in self.targets():
            subject = "The standard" if area is None else f"In {quoted([area])}, the standard"
            verdicts = base.of_area(area)._verdicts()
            found.append(f"{subject} of at most {self.standard(area)} {verdicts}.")
        found += [base._firm_mw(), base._areas_beside(), self._why_close()]
        subject = "it" if None in self.targets() else "the areas' standard"
        found += [
            f"In the scenario {quoted([name])}, {subject} {each._verdicts()}. {each._firm_mw()}"
            for name, each in others
        ]
        return [sentence.strip() for sentence in found if sentence]

    def _areas_beside(self) -> str:
        if None not in self.targets() or len(self.areas()) < 2:
            return ""
        lead = "That judges the whole system, which loses load whenever any area does. Taken alone,"
        years = {k: self.frame["year"][self.frame[f"{k}.verdict"] == FAILS] for k in self.areas()}
        missing = [f"{quoted([area])} in {_spans(own)}" for area, own in years.items() if len(own)]
        if not missing:
            return f"{lead} no area clearly misses that standard."
        return f"{lead} the standard is missed by {listing(missing, 4)}."

    def _not_reached(self) -> str:
        years_of: dict[str, list[int]] = {}
        for name, year in self.attrs.get("not_reached", ()):
            years_of.setdefault(name, []).append(year)
        parts = [
            _spans(years) + f" in the scenario {quoted([name])}" * ("scenario" in self.frame)
            for name, years in years_of.items()
        ]
        return f"The outlook was stopped, and says nothing of {'; '.join(parts)}." * bool(parts)

    def _verdicts(self) -> str:
        years = self.frame.groupby("verdict")["year"].agg(_spans)
        phrases = {MEETS: "is met in", FAILS: "is missed in", TOO_CLOSE: "is too close to call in"}
        if len(years) == 1 and len(self.frame) > 1 and self.attrs["finished"]:
            return f"{phrases[years.index[0]]} every year studied, {years.iloc[0]}"
        *first, last = (f"{words} {years[key]}" for key, words in phrases.items() if key in years)
        return f"{', '.join(first)}, and {last}" if first else last

    def _why_close(self) -> str:
        close = [
            risk
            for own in map(self.of_area, self.targets())
            for risk in estimates_in(own.frame[own.frame["verdict"] == TOO_CLOSE], self.metric)
        ]
        if not close:
            return ""
        if any((risk.record_stderr or 0) > 1.5 * risk.stderr for risk in close):
            return "Settling a close call would take more weather years of load and wind."
        return "Settling a close call would take a longer run, with more simulated years."

    def _firm_mw(self) -> str:
        rows = self.frame.dropna(subset="firm_mw_needed")
        if rows.empty:
            return ""

        def size(row: pd.Series) -> str:
            return f"{rounded(abs(row['firm_mw_needed']), 3)} MW"

        worst = rows.iloc[rows["firm_mw_needed"].argmax()]
        if (failing := rows[rows["verdict"] == FAILS]).empty:
            state = "missing" if worst["firm_mw_needed"] > 0 else "spare"
            return (
                f"In the tightest year, {worst['year']}, about {size(worst)} of firm capacity are "
                f"{state}."
            )
        first = failing.iloc[0]
        later = f", rising to {size(worst)} in {worst['year']}" * int(worst["year"] > first["year"])
        placed = f" For {first['year']}, place {where}." if (where := self.where(first)) else ""
        missing = f"About {size(first)} of firm capacity are missing in {first['year']}"
        return f"{missing}{later}.{placed}"

    def where(self, row: pd.Series) -> str:
        """The areas that a row's missing MW go to."""
        mw = {area: row.get(f"{area}.firm_mw_placed", 0) for area in self.areas()}
        areas = sorted((area for area in mw if mw[area] > 0), key=mw.__getitem__, reverse=True)
        return listing((f"{rounded(mw[area], 3)} MW in {area}" for area in areas), 4)

    def _indices(self) -> dict[str, list[str]]:
        return {self.heading(k): self.texts(k) for k in (self.metric, "lole_h", "eens_mwh")}

    def columns(self) -> dict[str, Any]:
        frame = self.frame
        columns: dict[str, Any] = {"Year": self.labels(), "Verdict": frame["verdict"]}
        columns |= {"Peak load (MW)": self.figures("peak_mw", 6), **self._indices()}
        if frame["lole_h_p95"].notna().any():
            columns["Bad year (h)"] = self.figures("lole_h_p95")
        columns["Firm MW needed"] = self.texts("firm_mw_needed")
        if any(places := [self.where(row) for _, row in frame.iterrows()]):
            columns["Where"] = places
        return columns

    def area_cells(self) -> Cells:
        targets, parts = self.targets(), [pd.DataFrame()]
        for area in self.areas():
            own, columns = self.of_area(area), dict[str, Any](Area=area, Year=self.labels())
            columns["Verdict" + " (not judged)" * (None in targets)] = own.frame.get("verdict", "–")
            if None not in targets:
                columns["Standard"] = rounded(targets[area], 6) if area in targets else "–"
            needed = own.texts("firm_mw_needed") if "firm_mw_needed" in own.frame else "–"
            parts.append(pd.DataFrame(columns | own._indices() | {"Firm MW needed there": needed}))
        return list(table := pd.concat(parts)), table.to_numpy().tolist()

    def fleet_mw(self) -> pd.DataFrame:
        """MW by (row, type), the largest type first."""
        table = pd.DataFrame([fleet["mw"] for fleet in self.details("fleet")]).fillna(0.0)
        return table[table.sum().sort_values(ascending=False, kind="stable").index]


def _spans(years: Any) -> str:
    """Such as "2027 to 2029 and 2033"."""
    texts: list[str] = []
    for run in np.split(np.array(years), np.flatnonzero(np.diff(years) != 1) + 1):
        texts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    return joined(texts) if len(texts) <= 3 else f"{', '.join(texts[:-1])} and {texts[-1]}"


class AccreditTable(PlanningTable):
    study, label = "accredit", "group"

    def sentences(self) -> list[str]:
        frame = self.frame.set_index("group")
        shares = (frame["allocated_mw"] / frame["capacity_mw"]).sort_values()
        ends = [
            f"{100 * shares.iloc[k] + 0.0:.0f}% of capacity for {quoted([shares.index[k]])}"
            for k in (-1, 0)
        ]
        sentence = (
            f"The {rounded(frame['capacity_mw'].sum(), 6)} MW that were rated are worth "
            f"{rounded(frame['allocated_mw'].sum(), 4)} MW of firm capacity{self.conditions()}."
        )
        return [sentence + f" That ranges from {ends[0]} to {ends[1]}." * (len(frame) > 1)]

    def columns(self) -> dict[str, Any]:
        shares = 100 * self.frame["allocated_mw"] / self.frame["capacity_mw"]
        return {
            "Class": self.labels(),
            "Capacity (MW)": self.figures("capacity_mw", 6),
            "First in (MW)": self.texts("first_in_mw"),
            "Last in (MW)": self.texts("last_in_mw"),
            "Allocated (MW)": self.texts("allocated_mw"),
            "Allocated (%)": [f"{share:.0f}" for share in shares],
            "Marginal rating (%)": self.texts("marginal_share", 100),
        }


class StorageTable(PlanningTable):
    study, label = "storage_ratings", "duration_h"

    def labels(self) -> list[str]:
        return [f"{hours:g} h" for hours in self.frame["duration_h"]]

    def sentences(self) -> list[str]:
        shares = self.frame["marginal_share"].tolist()
        ends = dict.fromkeys(
            f"{shares[k]:.0%} of its power with {self.labels()[k]} of energy" for k in (0, -1)
        )
        return [f"A further store counts for {' and '.join(ends)}{self.conditions()}."]

    def columns(self) -> dict[str, Any]:
        return {"Duration": self.labels(), "Marginal rating (%)": self.texts("marginal_share", 100)}


TABLES: dict[str, Any] = {
    kind.study: kind for kind in (OutlookTable, PlanTable, AccreditTable, StorageTable)
}
