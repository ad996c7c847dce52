"""Asking a study its questions. The command line and the browser page both come through here."""

import contextlib
from collections.abc import Sequence
from typing import Any

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.options import Options
from wind_adequacy.parallel.stopping import STOPS, as_stop
from wind_adequacy.questions.base import Asking, declared
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.run import system_of
from wind_adequacy.study_file.build import Study
from wind_adequacy.system.describe import describe


def run_study(
    study: Study, question: str, *, for_report: bool, is_alone: bool = False, **options: Any
) -> Outcome:
    """Answer a declared question. `options` go to every run, beside those of [run].

    With `for_report` it adds what a reader of the report wants beside that answer: unless it
    `is_alone`, the study's other questions too. After Ctrl-C, a lost worker or a lack of memory,
    the outcome holds what was done, unless that is nothing.
    """
    outcome = Outcome(question)
    with collected_notes() as outcome.data_notes:
        if not study.net.load["p_mw"].any():
            raise InputError("The system has no load. Give its series with --load, or in [load].")
        asking = Asking(study, outcome, study.options() | options, for_report)
        try:
            for name in [question, *(_others(study, question, is_alone) if for_report else ())]:
                if outcome.finished:
                    declared()[name].ask(asking)
        except STOPS as stop:
            if not outcome.answers:
                raise
            outcome.stopped_by = as_stop(stop)
        if outcome.finished and outcome.setup is None and not study.file.sweep.system:
            with contextlib.suppress(InputError):  # a sweep may have replaced the part at fault
                used = Options.of(asking.options)
                outcome.setup = describe(system_of(study.net, used))
                outcome.setup = outcome.setup | {"study_year": used.study_year}
    return outcome


def _others(study: Study, question: str, is_alone: bool) -> Sequence[str]:
    """A planner's report answers every question that the study file has a section for."""
    own = declared()[question]
    if is_alone or not (own.is_planning or question == "run"):
        return own.followed_by
    asked = [each for each in declared().values() if each is own or each.is_wanted(study)]
    if not any(each.is_planning for each in asked):
        return []
    names = {name for each in asked for name in (each.name, *each.followed_by)}
    return [name for name in declared() if name in names - {question}]
