"""The parts of a report that show an outlook, an accreditation and the storage ratings."""

from collections.abc import Iterator

from wind_adequacy.core.errors import listing
from wind_adequacy.core.notes import Note
from wind_adequacy.plot import planning as plots
from wind_adequacy.report.figures import Picture, picture
from wind_adequacy.report.tables import Section, Table
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.plan import PlanTable
from wind_adequacy.results.planning import AccreditTable, OutlookTable
from wind_adequacy.results.planning_table import PlanningTable

HEADINGS = {"outlook": "Outlook", "accredit": "Accreditation", "storage_ratings": "Storage ratings"}
HEADINGS["plan"] = "Plan"
_ERRORS = "Here ± is one standard error, of the sampling and of the record together."
_AREAS = (
    "An area's firm MW are those in that area alone which bring its own risk to the standard. "
    "Areas help each other, so these do not add up to the system's."
)
_MOST_NAMED = 40


def lead_pictures(table: OutlookTable) -> list[Picture]:
    return [
        picture("The risk in each year, with its 95% interval.", plots.outlook, table.frame),
        picture(
            "The capacity that never fails and would bring each year to the standard.",
            plots.outlook,
            table.frame,
            "firm_mw",
        ),
    ]


def sections(table: PlanningTable) -> Iterator[Section]:
    if isinstance(table, OutlookTable):
        yield from _of_outlook(table)
    elif isinstance(table, PlanTable):
        remark = (
            "Costs are for a year, net of what a plant earns or saves in energy. Markets are not "
            "simulated. The marginal rating is what one more MW or unit is worth at the plan, as a "
            "share of firm capacity. The last column is about how much less each MW would have to "
            "cost to be built."
        )
        caption = "A lower bound on the cost of other standards, from the ratings that were found."
        drawn = [picture(caption, plots.plan, table.plan)] if table.plan._frontier else []
        yield Section("What to build", [Table("", *table.cells(), 1, remark)], drawn)
    elif isinstance(table, AccreditTable):
        remark = (
            "A credit is the firm capacity that a class can stand in for. First in is with no "
            "other class present, and last in with all of them. The allocated credits add up to "
            "that of all classes together. The marginal rating is what one more MW of the class "
            "is worth. "
        )
        credits = picture(
            "Each class's credit, as a share of its capacity.", plots.accreditation, table.frame
        )
        yield Section(
            "What each resource is worth",
            [Table("", *table.cells(), 1, remark + _ERRORS)],
            [credits],
        )
    else:
        remark = (
            "What one more MW of storage is worth, as a share of a firm MW. The store never "
            f"fails, and returns {table.options['efficiency']:.0%} of what it draws."
        )
        yield Section("Storage by duration", [Table("", *table.cells(), 1, remark)])


def cautions(table: PlanningTable) -> Iterator[str]:
    name = HEADINGS[table.study].lower()
    if not table.attrs["finished"]:
        yield Note(
            f"Unfinished: the {name} was interrupted. These are its figures so far.", "unfinished"
        )
    elif not table.is_converged() and "years" not in table.options:
        yield Note(
            f"Not converged: the {name} did not reach the precision asked for.", "not_converged"
        )


def _of_outlook(table: OutlookTable) -> Iterator[Section]:
    remark = (
        "LOLE is the loss of load expectation, the mean time with a loss of load, and EENS the "
        "expected energy not served. One year in twenty is worse than the bad year. Firm MW "
        "below 0 are spare. A year is too close to call if the standard lies within its 95% "
        f"interval. {_ERRORS}"
    )
    scenarios = table.scenarios()
    found = [
        Table(
            f"Scenario: {name}" if len(scenarios) > 1 else "", *each.cells(), 2, remark * (k == 0)
        )
        for k, (name, each) in enumerate(scenarios.items())
    ]
    base = next(iter(scenarios.values()))
    if len(scenarios) > 1:
        found.insert(0, _side_by_side(table))
    yield Section("Year by year", found)
    if len(table.areas()) > 1:
        named = [
            (f"Scenario: {name}" * (len(scenarios) > 1), each) for name, each in scenarios.items()
        ]
        yield Section(
            "Area by area",
            [Table(caption, *each.area_cells(), 3, _AREAS) for caption, each in named],
        )
    pictures = [
        picture(
            "Installed capacity by type, and the peak load.", plots.outlook, table.frame, "fleet"
        ),
        picture(
            "The months and hours in which the risk lies.", plots.outlook, table.frame, "calendar"
        ),
    ]
    fleet = base.fleet_mw()
    rows = [[str(name), *(rounded(mw, 6) for mw in column)] for name, column in fleet.items()]
    rows.append(["All", *(rounded(mw, 6) for mw in fleet.sum(axis=1))])
    by_type = Table("Capacity by type (MW)", ["Type", *base.labels()], rows)
    yield Section("The fleet, and when the risk lies", [by_type, *_changes(base)], pictures)


def _side_by_side(table: OutlookTable) -> Table:
    by_year: dict[int, dict[str, str]] = {}
    for row, firm in zip(
        table.frame.to_dict("records"), table.texts("firm_mw_needed"), strict=True
    ):
        by_year.setdefault(row["year"], {})[row["scenario"]] = f"{row['verdict']} ({firm})"
    names = list(table.scenarios())
    rows = [
        [str(year), *(by_year[year].get(name, "–") for name in names)] for year in sorted(by_year)
    ]
    return Table(
        "The scenarios side by side, with the firm MW needed",
        ["Year", *names],
        rows,
        len(names) + 1,
    )


def _changes(table: OutlookTable) -> Iterator[Table]:
    words = {"absent": "Not in service", "joins": "Joins", "leaves": "Has left"}
    rows = [
        [year, words[key], listing(fleet[key], _MOST_NAMED)]
        for year, fleet in zip(table.labels(), table.details("fleet"), strict=True)
        for key in words
        if fleet.get(key)
    ]
    if rows:
        yield Table("Changes to the fleet", ["Year", "Change", "Names"], rows, 3)
