"""One HTML page that holds a study's answer, its plots, and how to repeat it."""

from __future__ import annotations

import importlib.resources
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from wind_adequacy.core.errors import InputError, check_type, listing
from wind_adequacy.core.files import PathLike, same_file, write_whole
from wind_adequacy.core.notes import LEFT_OUT, NOT_EXACT, Note, code_of
from wind_adequacy.net.schema import check_net
from wind_adequacy.report import annex, answer, explanation, figures, planning, provenance, tables
from wind_adequacy.report.tables import Section
from wind_adequacy.results.comparison import Comparison
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.explanation import Explanation
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.results.labels import in_a_sentence, joined, printable
from wind_adequacy.results.plan import Plan
from wind_adequacy.results.planning import TABLES, OutlookTable
from wind_adequacy.results.planning_table import PlanningTable
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.studies.state_reduction import StateReduction

# What a report can show: each keyword's type, and the function that returns it.
_STUDIES: dict[str, tuple[type, str]] = {
    "result": (Result, "run_adequacy"),
    "baseline": (Result, "run_adequacy"),
    "credit": (Credit, "capacity_credit"),
    "sweep": (pd.DataFrame, "sweep"),
    "states": (StateReduction, "state_reduction"),
    "explain": (Explanation, "explain"),
    **{study: (pd.DataFrame, study) for study in TABLES},
    "plan": (Plan, "least_cost_plan"),
    "energy": (pd.DataFrame, "expected_energy"),
}


def write_report(
    path: PathLike,
    *,
    result: Result | None = None,
    baseline: Result | None = None,
    credit: Credit | None = None,
    sweep: pd.DataFrame | None = None,
    states: StateReduction | None = None,
    outlook: pd.DataFrame | None = None,
    accredit: pd.DataFrame | None = None,
    storage_ratings: pd.DataFrame | None = None,
    explain: Explanation | None = None,
    plan: Plan | None = None,
    energy: pd.DataFrame | None = None,
    net: Any = None,
    title: str | None = None,
    inputs: Iterable[PathLike] = (),
    author: str | None = None,
    sources: Iterable[str] = (),
) -> None:
    """Write a study's report: one HTML page that opens offline and prints well.

    The page gives the answer in words, the tables and plots, an annex of every input, and what is
    needed to repeat the study. Nothing is simulated anew. Give at least one study.

    Parameters
    ----------
    path : str or path-like
        The file to write. It is replaced whole or not at all.
    result : Result, optional
        From `run_adequacy` or `load_result`.
    baseline : Result, optional
        A run to compare `result` with, such as the same system without its wind.
    credit : Credit, optional
        From `capacity_credit`, `replacement_capacity` or `peak_load_capability`.
    sweep : pandas.DataFrame, optional
        The table from `sweep`, or some of its rows.
    states : StateReduction, optional
        From `state_reduction`.
    plan : Plan, optional
        From `least_cost_plan`.
    outlook, accredit, storage_ratings : pandas.DataFrame, optional
        From the functions of those names. An outlook's verdict leads the page.
    explain : Explanation, optional
        From `explain`, for the section on why load is lost.
    energy : pandas.DataFrame, optional
        From `expected_energy`.
    net : pandapower.pandapowerNet, optional
        The net that was studied, for its outage table, its diagram and its wind models. Without a
        `result`, the description of the system comes from the net too.
    title : str, optional
        The page's heading. The default is the net's name.
    inputs : list of str or path-like
        The files that the study read. The page gives their names and SHA-256 hashes.
    author : str, optional
        Who made the study.
    sources : list of str
        Where the data came from, one entry for each source.

    Raises
    ------
    InputError
        If there is nothing to report, if `path` is one of the inputs, or if `result` and `baseline`
        cover periods of different kinds.

    Examples
    --------
    >>> from pathlib import Path
    >>> wa.write_report("rbts.html", result=wa.run_adequacy(rbts()), title="RBTS")
    >>> "for 1.092 hours a year" in Path("rbts.html").read_text("utf-8")
    True
    """
    studies = {name: value for name, value in locals().items() if name in _STUDIES}
    front = Front(title, author, [sources] if isinstance(sources, str) else list(sources))
    write_page(path, net, front, inputs, None, (), None, **studies)


class Front(NamedTuple):
    """What the author says of the study."""

    title: str | None
    author: str | None
    sources: Sequence[str]


def write_page(
    path: PathLike,
    net: Any,
    front: Front,
    inputs: Any,
    command: str | None,
    notes: Sequence[str],
    setup: dict[str, Any] | None,
    **studies: Any,
) -> None:
    """`write_report`, with a study's command, notes and system. `studies` are its keywords."""
    _check(net, {name: value for name, value in studies.items() if value is not None})
    result, baseline, credit, sweep, states, why, *_ = map(studies.get, _STUDIES)
    paths = provenance.input_paths(inputs)
    if any(same_file(path, each) for each in paths):
        raise InputError(f"Cannot write {path}: it is one of the inputs. Choose another file.")
    files = provenance.input_files(paths)
    table = None if sweep is None else SweepTable(sweep)
    if result is None and table is not None and "system" in table.axes:
        net = None  # every row has a system of its own, and none is this net
    setup = setup or (None if result is None else result._setup)
    planned = [kind(studies[k]) for k, kind in TABLES.items() if studies.get(k) is not None]
    setup = setup or (why.result._setup if why and not planned else None)
    if not setup and net is not None:
        used = [each.options for each in (*planned, table) if each]
        used += [credit._options] if credit is not None else []
        setup = provenance.describe_net(net, (used or [{}])[0].get("network", "copper_plate"))
    page, listed = _Page(notes=[*notes]), setup
    if credit is not None:
        page.add_credit(credit, setup["resources"] if setup else [])
    if result is not None:
        page.add_result(result, baseline, net, credit)
    if table is not None:
        page.add_sweep(table)
    if states is not None:
        page.add_states(states)
    if (energy := studies.get("energy")) is not None:
        page.sections.append(Section("Expected energy", [tables.energy(energy)]))
    if setup:
        page.add_system(setup, table if result is None else None)
    if why is not None:
        page.add_explanation(why, is_alone=not (page.answers or planned))
    page.put_first(planned)
    if net is not None and studies.get("outlook") is not None:
        # The annex has every year's resources, where the system as read has the first year's.
        listed = provenance.describe_net(net, planned[0].options["network"])
    text = _render(
        provenance.folder_pattern(paths),
        page=page,
        front=front,
        annex=list(annex.tables(listed, net, (each.attrs for each in planned))),
        has_joint_errors=bool(planned),
        title=front.title or (net is not None and net.get("name")) or "Adequacy study",
        command=command,
        files=files,
        warning=answer.warning(page.notes),
        models=[] if net is None else provenance.wind_models(net),
        options=provenance.options(page.options),
        assumptions=provenance.assumptions(filter(None, page.options.values()), setup),
        versions=provenance.versions(setup["version"] if setup else None),
    )
    write_whole(path, text)


def _check(net: Any, given: dict[str, Any]) -> None:
    for name, value in given.items():
        check_type(name, value, *_STUDIES[name])
    if net is not None:
        check_net(net)
    if not given:
        raise InputError(
            "There is nothing to report. Give result=, credit=, outlook= or another study."
        )
    if "baseline" in given and "result" not in given:
        raise InputError("A baseline needs a result to stand beside. Give result= too.")
    if "baseline" in given and (per := given["baseline"].per) != given["result"].per:
        raise InputError(
            f"The result is per {given['result'].per} and the baseline per {per}, so they cannot "
            "be compared. Run both on the same load."
        )


@dataclass
class _Page:
    """What the studies add to the page, in the order of reading."""

    answers: list[str] = field(default_factory=list)
    what_was_read: str = ""
    lead: list[figures.Picture] = field(default_factory=list)  # right under the answer
    sections: list[Section] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    options: dict[str, dict[str, Any]] = field(default_factory=dict)

    def put_first(self, found: Sequence[PlanningTable]) -> None:
        """A planner's questions lead the page, whatever else the study asks."""
        self.answers[:0] = [sentence for table in found for sentence in table.sentences()]
        self.sections[:0] = [section for table in found for section in planning.sections(table)]
        shown = {note for section in self.sections for note in section.left_out}
        for table in found:
            self.notes += [*planning.cautions(table), *(n for n in table.notes() if n not in shown)]
            self.options[planning.HEADINGS[table.study]] = table.options
            if isinstance(table, OutlookTable):
                self.lead = planning.lead_pictures(table)

    def add_explanation(self, why: Explanation, *, is_alone: bool) -> None:
        self.sections.insert(0, explanation.section(why, with_sentences=not is_alone))
        self.options["Why load is lost"] = (why.result._setup or {})["options"]
        if is_alone:
            self.answers += [*answer.of_result(why.result, None), *why.sentences()]
            self.notes += [*answer.cautions("the run", why.result), *why.result.notes]
        else:
            self.notes += [note for note in why.result.notes if code_of(note) == NOT_EXACT]

    def add_credit(self, credit: Credit, resources: list[dict[str, Any]]) -> None:
        self.answers += answer.of_credit(credit, resources)
        self.notes += answer.cautions("the search", credit)
        heading = "Peak load" if credit.kind == "peak_load" else "Capacity credit"
        self.sections.append(Section(heading, [tables.credit(credit)]))
        self.notes += credit.notes
        self.options[heading] = credit._options

    def add_result(
        self, result: Result, baseline: Result | None, net: Any, credit: Credit | None
    ) -> None:
        # Beside these two credits, the indices might be taken for those of the changed system.
        opening = (
            "at its present load, " if credit is not None and credit.kind == "peak_load" else ""
        )
        if credit is not None and "marginal_mw" in credit._options:
            opening = "before that addition, "
            if baseline and {*credit.names} & {*Comparison(result, baseline).extra_names()}:
                baseline = None  # it lacks the whole resource, and not the addition
        self.answers += [*answer.of_result(result, baseline, opening), *answer.of_branches(result)]
        self.notes += answer.cautions("the run", result)
        self.notes += [*result.notes, *result._unavailable().values()]
        runs, which = {"Run": result}, ""
        if baseline is not None:
            comparison = Comparison(result, baseline)
            before, after = comparison.labels()
            runs, added = {before: baseline, after: result}, comparison.added()
            which = f", with {added}" if added else ", in this study"
            if len(names := comparison.extra_names()) > 2:
                self.answers.append(f"The runs differ by {listing(names)}.")
            name = f"the run without {added}" if added else "the baseline"
            self.notes += answer.cautions(name, baseline)
            own = [note for note in baseline.notes if note not in self.notes]
            self.notes += [Note(f"{before}: {note}", code_of(note)) for note in own]
        self.options |= {k: run._setup["options"] if run._setup else {} for k, run in runs.items()}
        self.sections.insert(0, Section("Indices", [tables.indices(result, baseline)]))
        if on_grid := list(tables.grid(result)):
            self.sections.append(Section(f"Where on the grid{which}", on_grid))
        if pictures := list(figures.of_result(result, net)):
            self.sections.append(Section(f"Plots{which}", pictures=pictures))

    def add_sweep(self, table: SweepTable) -> None:
        self.answers += answer.of_sweep(table)
        self.notes += answer.sweep_cautions(table)
        self.sections.append(Section("Sweep", [tables.sweep(table)], [*figures.of_sweep(table)]))
        self.notes += table.notes("Sweep, row")
        self.options["Sweep"] = table.options

    def add_states(self, states: StateReduction) -> None:
        self.answers += answer.of_states(states)
        section = Section("State reduction", [tables.states(states)], [figures.of_states(states)])
        self.sections.append(section)
        self.notes += states.notes
        self.options["State reduction"] = states._options

    def add_system(self, setup: dict[str, Any], sweep: SweepTable | None) -> None:
        """Show what was read, after the first table. Rows left out move here from the notes."""
        fleet = fleet_summary(setup)
        noted = [note for note in self.notes if code_of(note) == LEFT_OUT]
        left_out = list(dict.fromkeys([*noted, *fleet.notes]))
        self.notes = [note for note in self.notes if note not in left_out]
        changed = [in_a_sentence(sweep.name(axis)) for axis in sweep.axes] if sweep else []
        before = f", before the sweep sets the {joined(changed)}" if changed else ""
        before = (f" for {year}" if (year := setup.get("study_year")) else "") + before
        self.what_was_read = f"As read{before}: {in_a_sentence(fleet.title)}."
        if left_out:
            self.what_was_read += " Some rows were left out, and are named below."
        found = [*provenance.system(setup, fleet)]
        self.sections.insert(1, Section(f"The system as read{before}", found, left_out=left_out))


def _render(folders: re.Pattern[str], **content: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else _shown(value, folders),
    )
    environment.tests["unfinished"] = lambda note: code_of(note) == "unfinished"
    environment.tests["long"] = lambda text: tables.longest_word(text) > tables.LONG_WORD
    source = importlib.resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    return environment.from_string(source).render(content)


def _shown(value: Any, folders: re.Pattern[str]) -> str:
    return value if isinstance(value, figures.DataUrl) else folders.sub("", printable(value))
