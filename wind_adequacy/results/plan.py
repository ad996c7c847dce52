"""A least-cost plan, and what it says in sentences and in cells of text."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import check_type, listing
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import quoted, rounded
from wind_adequacy.results.planning_table import MEETS, PlanningTable, brief
from wind_adequacy.results.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """What `least_cost_plan` returns. Costs are in the currency of the candidates' costs.

    Attributes
    ----------
    builds : pandas.DataFrame
        A row for each candidate, and for each year in which some of it is built: "name", "year",
        "mw" and "cost_per_yr". "marginal_share" is what a further MW or whole unit of it is worth
        at the plan, as a share of firm MW where those help most. "cost_per_firm_mw_yr" is its
        "cost_per_mw_yr" over that share. For one that is not built, "cheaper_by_per_mw_yr" is
        about how much less it would have to cost.
    cost_per_yr : float
        The annual cost once everything is built.
    gap : float
        An estimate of the optimality gap: the share by which the least possible cost is lower. The
        cost is the discounted sum over a forecast, with any value of the lost load. It is no
        confidence bound, since it leaves out the sampling error of the marginal ratings.
    net : pandapowerNet
        A copy of the net with the builds in service. Its load is not scaled.
    result : Result or None
        The risk in the tightest year, on years that the plan was not fitted to. It is None if the
        search was interrupted.
    risks : pandas.DataFrame
        That run's "peak_mw", metric and "verdict" for each "year" and judged "area". Where the
        candidates cannot meet the standard, "firm_mw_needed" is what is still missing.
    finished : bool
        False after Ctrl-C, when this is the best plan so far.
    """

    builds: pd.DataFrame
    cost_per_yr: float
    gap: float
    net: Any
    result: Result | None
    risks: pd.DataFrame
    finished: bool
    _discounted_cost: float = 0.0  # the sum over the forecast, as of its first year
    # The least discounted cost, by the factor on the standard's level.
    _frontier: dict[float, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return "\n".join(PlanTable(self).sentences())


def money(amount: float) -> str:
    return f"{rounded(amount / 1e6, 3)} million" if amount >= 1e6 else rounded(amount, 3)


class PlanTable(PlanningTable):
    study, label = "plan", "name"

    def __init__(self, plan: Plan) -> None:
        check_type("The plan", plan, Plan, "least_cost_plan")
        super().__init__(plan.builds)
        self.plan = plan

    def notes(self) -> list[str]:
        return list(self.plan.result.notes if self.plan.result else ())

    def is_converged(self) -> bool:
        return self.plan.result is None or self.plan.result.converged

    def sentences(self) -> list[str]:
        plan, built = self.plan, self.frame[self.frame["mw"] > 0].sort_values("year", kind="stable")
        is_dated, risks = len({*plan.risks.get("year", ())}) > 1, plan.risks
        items = [
            f"{rounded(row['mw'], 4)} MW of {quoted([row['name']])}"
            + f" in {row['year']}" * is_dated
            for row in built.to_dict("records")
        ]
        cost = f"{money(plan.cost_per_yr)} a year" + " once all is built" * is_dated
        what = f"{listing(items, 6)}, at a cost of {cost}."
        if not plan.finished:
            lead = "The best plan so far, whose risk is not verified, is to build"
            return [f"{lead} {what}"] if items else []
        if "firm_mw_needed" in risks:
            worst = risks.loc[risks["firm_mw_needed"].idxmax()]
            return [
                f"The candidates cannot meet {self._goal()}. The best that they reach is "
                f"{self._risk(worst)}, and about {rounded(worst['firm_mw_needed'], 3)} MW of firm "
                "capacity are then still missing.",
                *[f"That takes {what}"] * bool(items),
            ]
        level = risks["area"].map(lambda area: self.targets()[area or None] or 1)
        judged = self._risk(risks.loc[(risks[self.metric] / level).idxmax()])
        if not items:
            return [f"Nothing needs to be built for {self._goal()}. The risk is {judged}."]
        is_exact = plan.result is not None and plan.result.exact
        is_close = bool({*risks.get("verdict", ())} - {MEETS})
        unsure = " That is too close to the standard to call." * is_close
        gap_percent = math.ceil(1000 * plan.gap) / 10
        return [
            f"The least-cost plan for {self._goal()} is to build {what}",
            f"{'Its' if is_exact else 'On new simulated years, its'} risk is {judged}.{unsure} Its "
            f"cost is estimated to be within {gap_percent:g}% of the least possible.",
        ]

    def targets(self) -> dict[Any, float]:
        return super().targets() if "target" in self.options else {None: 0.0}

    def _goal(self) -> str:
        if voll := self.options.get("voll_per_mwh"):
            return f"a value of lost load of {rounded(voll, 6)} for each MWh"
        if None in self.targets():
            return f"the standard of at most {self.standard()}"
        return "the areas' standards"

    def _risk(self, row: pd.Series) -> str:
        (risk,) = estimates_in(row.to_frame().T, self.metric)
        where = f" in {quoted([row['area']])}" if isinstance(row["area"], str) else ""
        when = "" if pd.isna(row["year"]) else f" in {int(row['year'])}"
        return (
            f"{brief(risk)} {unit_of(self.metric, self.per)} of {INDICES[self.metric].label}{where}"
            f"{when}, at a peak load of {rounded(row['peak_mw'], 6)} MW"
        )

    def columns(self) -> dict[str, Any]:
        years = self.frame["year"].astype("string")
        return {
            "Candidate": self.labels(),
            **({"Year": years.fillna("–")} if years.notna().any() else {}),
            "Built (MW)": self.figures("mw", 4),
            "Cost a year": self.figures("cost_per_yr"),
            "Marginal rating (%)": self.figures("marginal_share", 2, 100),
            "Cost per firm MW": self.figures("cost_per_firm_mw_yr", 2),
            "Cost per MW": self.figures("cost_per_mw_yr", 6),
            "Too dear by": self.figures("cheaper_by_per_mw_yr", 2),
        }
