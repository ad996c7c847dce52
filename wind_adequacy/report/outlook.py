"""The parts of a report that show an outlook."""

from collections.abc import Iterator

from wind_adequacy.core.errors import listing
from wind_adequacy.plot import planning as plots
from wind_adequacy.report import figures, provenance
from wind_adequacy.report.parts import Page, Table
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.planning import OutlookTable

_YEARS = (
    "LOLE is the loss of load expectation, the mean time with a loss of load, and EENS the "
    "expected energy not served. One year in twenty is worse than the bad year. Firm MW below 0 "
    "are spare. A year is too close to call if the standard lies within its 95% interval. Here ± "
    "is one standard error, of the sampling and of the record together."
)
_AREAS = (
    "An area's firm MW are those in that area alone which bring its own risk to the standard. "
    "Areas help each other, so these do not add up to the system's."
)
_MOST_NAMED = 40


def add_outlook(page: Page, table: OutlookTable) -> None:
    frame, scenarios = table.frame, table.scenarios()
    firm = "The capacity that never fails and would bring each year to the standard."
    page.lead = [
        figures.picture("The risk in each year, with its 95% interval.", plots.outlook, frame),
        figures.picture(firm, plots.outlook, frame, "firm_mw"),
    ]
    base, *others = scenarios.values()
    named = [(f"Scenario: {name}" if others else "", each) for name, each in scenarios.items()]
    years = [Table(name, *each.cells(), 2, _YEARS * (each is base)) for name, each in named]
    page.add("Year by year", [_side_by_side(table), *years] if others else years)
    if len(table.areas()) > 1:
        page.add("Area by area", [Table(k, *each.area_cells(), 3, _AREAS) for k, each in named])
    fleet = base.fleet_mw()
    rows = [[str(name), *(rounded(mw, 6) for mw in column)] for name, column in fleet.items()]
    rows.append(["All", *(rounded(mw, 6) for mw in fleet.sum(axis=1))])
    by_type = Table("Capacity by type (MW)", ["Type", *base.labels()], rows)
    page.add("The fleet, and when the risk lies", [by_type, *_changes(base)])
    page.draw("Installed capacity by type, and the peak load.", plots.outlook, frame, "fleet")
    page.draw("The months and hours in which the risk lies.", plots.outlook, frame, "calendar")
    if page.net is not None:
        # The annex has every year's resources, where the system as read has the first year's.
        page.listed = provenance.describe_net(page.net, table.options["network"])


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
    caption = "The scenarios side by side, with the firm MW needed"
    return Table(caption, ["Year", *names], rows, len(names) + 1)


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
