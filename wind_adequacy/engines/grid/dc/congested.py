"""A congested hour's DC optimal load shedding, by constraint generation on transfer factors.

Few branches ever bind. So the linear program starts with each island's balance, and gains a row of
power transfer distribution factors for each branch that is found overloaded. Its objectives are
those of `CurtailmentLP`, minimised lexicographically on one tableau. That class takes the hours on
which this one gives up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import clear, total
from wind_adequacy.engines.grid.dc.lp import CurtailmentLP
from wind_adequacy.engines.grid.dc.power_flow import Network, Topology, flows, to_angles
from wind_adequacy.engines.grid.dc.simplex import (
    COLUMNS,
    COST,
    FACTOR,
    FEASIBLE,
    HIGH,
    LOW,
    ROWS,
    VALUE,
    Tableau,
    add_column,
    add_row,
    blank_tableau,
    can_move,
    copy_basis,
    drop,
    express,
    keep_to_optima,
    minimise,
    perturb,
)
from wind_adequacy.engines.grid.hour import MOST, SLOPE, START, HourDispatch
from wind_adequacy.engines.grid.max_flow import AT_RATING_MW
from wind_adequacy.system.system import SHORT_MW

# The kinds of variable, in their order. The last is the fall of a common level.
_SHORT, _DISCHARGE, _CHARGE, _OUTPUT, _FLOW, _BALANCE, _LEVEL, _FALL = range(8)
# Each is a kind of variable, and whether its values are levelled or their sum is made best.
_AIMS = (
    (_SHORT, 0),
    (_FLOW, 0),
    (_DISCHARGE, 0),
    (_DISCHARGE, 1),
    (_SHORT, 1),
    (_CHARGE, 0),
    (_CHARGE, 1),
)
_NEW_ROWS_AT_ONCE = 8
_MOST_ROUNDS = 400
_DRIFT_MW = 1e-7  # of the tableau's values from a power flow's, beyond which it is not trusted
_REMEMBERED_BYTES = 8_000_000


class _Program(NamedTuple):
    first: np.ndarray  # the first variable of each kind
    ends: np.ndarray  # (variable, 2): the nodes where it puts power in and takes it out
    by_node: np.ndarray  # scratch, with a last entry that stands for no node
    flow_mw: np.ndarray
    side: np.ndarray  # by branch: 1 or -1, as it is full along it or against it


class CongestedHours:
    """For one thread. It starts each hour from the last one's basis, until `forget`."""

    def __init__(self, network: Network, store_node: np.ndarray, quick: bool) -> None:
        nodes, stores, branches = network.order.size, store_node.size, network.tail.size
        levels = max(nodes, stores)
        first = np.cumsum([0, nodes, stores, stores, nodes, branches, nodes, levels, 1])
        ends = np.full((first[_BALANCE], 2), nodes, np.uint32)
        ends[:nodes, 0] = ends[first[_OUTPUT] : first[_FLOW], 0] = np.arange(nodes)
        ends[first[_DISCHARGE] : first[_CHARGE], 0] = store_node
        ends[first[_CHARGE] : first[_OUTPUT], 1] = store_node
        ends[first[_FLOW] + network.links] = np.c_[network.head, network.tail][network.links]
        self._program = _Program(first, ends, np.zeros(nodes + 1), *np.zeros((2, branches)))
        columns = first[_FLOW] + network.links.size + 1
        sizes = first[-1], 2 + nodes + branches + levels, columns
        self._tableau, self._last = blank_tableau(*sizes), blank_tableau(*sizes)
        self._last_is_for: bytes | None = None  # the branches that were out
        self._network, self._store_node, self._quick = network, store_node, quick
        self._whole: CurtailmentLP | None = None
        self._answers: dict[bytes, list[np.ndarray]] = {}

    def forget(self) -> None:
        """Start the next hour afresh, so that not even its rounding depends on earlier ones."""
        self._last_is_for = None
        self._answers.clear()
        if self._whole is not None:
            self._whole.forget()

    def solve(self, hour: HourDispatch, topology: Topology) -> None:
        """Fill in what is done in `hour`."""
        # A flat or repeating load asks the same question for as long as nothing fails or returns.
        asked = (hour.supply_mw, hour.load_mw, hour.discharge_bids, hour.charge_bids)
        question = b"".join([part.tobytes() for part in (*asked, topology.rating_mw)])
        answer = (hour.short_mw, hour.discharge_mw, hour.charge_mw, hour.binds)
        if question in self._answers:
            for part, known in zip(answer, self._answers[question], strict=True):
                part[:] = known
            return
        self._dispatch(hour, topology)
        if len(self._answers) * len(question) > _REMEMBERED_BYTES:
            self._answers.clear()
        self._answers[question] = [part.copy() for part in answer]

    def _dispatch(self, hour: HourDispatch, topology: Topology) -> None:
        now, last = topology.is_out.tobytes(), self._last_is_for
        self._last_is_for, fixed = now, (self._network, topology, self._program, self._tableau)
        for is_warm in ([True] * (last == now) + [False]) * self._quick:
            if _dispatch(*fixed, self._last, hour, is_warm):
                return
        self._last_is_for = None
        self._whole = self._whole or CurtailmentLP(self._network, self._store_node)
        self._whole.solve(hour, topology.rating_mw)


@jit_no_alloc
def _dispatch(
    network: Network,
    topology: Topology,
    program: _Program,
    tableau: Tableau,
    last: Tableau,
    hour: HourDispatch,
    is_warm: bool,
) -> bool:
    """Minimise the objectives lexicographically. Each sets the costs until it is settled."""
    first, variables = program.first, tableau.variables
    _pose(network, topology, program, tableau, hour)
    if not _start(network, topology, program, tableau, last, is_warm):
        return False
    for kind, is_level in _AIMS:
        begin, end, left = first[kind], first[kind + 1], -1
        for turn in range(variables.shape[1]):
            before = left
            if is_level:
                left = _lower_level(program, tableau, hour, kind, turn == 0)
            elif kind == _FLOW:
                left = _relieve(network, topology, program, tableau, hour, turn == 0)
            else:
                left = 0
                for variable in range(begin, end if turn == 0 else begin):
                    variables[COST, variable] = -1.0 if kind == _CHARGE else 1.0
                    left += kind == _SHORT or can_move(tableau, variable)
            if left < 0 or (left == before and is_level):
                return False
            if left == 0 or left == before:
                break
            if not _optimise(network, topology, program, tableau):
                return False
            clear(variables[COST])
            if kind == _SHORT and not is_level:
                copy_basis(tableau, last)
            if kind != _FLOW:
                keep_to_optima(tableau)
        clear(variables[COST])
    for variable in range(first[_OUTPUT]):
        mw = min(max(variables[VALUE, variable], 0.0), variables[HIGH, variable])
        mw = mw if mw > FEASIBLE else 0.0
        if variable < first[_DISCHARGE]:
            hour.short_mw[variable] = mw
        elif variable < first[_CHARGE]:
            hour.discharge_mw[variable - first[_DISCHARGE]] = mw
        else:
            hour.charge_mw[variable - first[_CHARGE]] = mw
    return True


@jit_no_alloc
def _pose(
    network: Network, topology: Topology, program: _Program, tableau: Tableau, hour: HourDispatch
) -> None:
    """Start with nothing short, and every node making the same share of its supply."""
    first, variables = program.first, tableau.variables
    tableau.size[ROWS], tableau.size[COLUMNS] = 1, 0
    clear(tableau.place)
    for row in range(len(variables)):
        clear(variables[row])
    load_mw, supply_mw = total(hour.load_mw), total(hour.supply_mw)
    for node in range(hour.load_mw.size):
        output = first[_OUTPUT] + node
        variables[HIGH, node], variables[HIGH, output] = hour.load_mw[node], hour.supply_mw[node]
        variables[VALUE, output] = hour.supply_mw[node] * (
            load_mw / supply_mw if supply_mw > load_mw else 1.0
        )
        balance = first[_BALANCE] + topology.island[node]
        variables[VALUE, balance] += variables[VALUE, output] - hour.load_mw[node]
    for store in range(hour.store_node.size):
        variables[HIGH, first[_DISCHARGE] + store] = hour.discharge_bids[MOST, store]
        variables[HIGH, first[_CHARGE] + store] = hour.charge_bids[MOST, store]
        supply_mw += hour.discharge_bids[MOST, store]
    for k in range(program.flow_mw.size):
        # A link without a limit gets one that it cannot need, since every column must have bounds.
        most_mw = np.inf if network.susceptance_mw[k] else 2 * supply_mw + 1
        variables[LOW, first[_FLOW] + k] = -min(topology.rating_mw[k, 1], most_mw)
        variables[HIGH, first[_FLOW] + k] = min(topology.rating_mw[k, 0], most_mw)


@jit_no_alloc
def _start(
    network: Network,
    topology: Topology,
    program: _Program,
    tableau: Tableau,
    last: Tableau,
    is_warm: bool,
) -> bool:
    """From the last basis, unless that lacks a variable; or else from the islands' balances."""
    first, variables, ends = program.first, tableau.variables, program.ends
    _power_flow(network, topology, program, tableau)
    for k in range(program.flow_mw.size):
        variables[VALUE, first[_FLOW] + k] = program.flow_mw[k]
    for variable in range(len(ends)):
        is_used = variables[HIGH, variable] > variables[LOW, variable]
        is_store = first[_DISCHARGE] <= variable < first[_OUTPUT]
        if ends[variable, 0] != ends[variable, 1] and (is_used or is_store):
            is_warm &= last.place[variable] != 0
            add_column(tableau, variable)
    if is_warm:
        copy_basis(last, tableau)
    for island in range(0 if is_warm else topology.island.size):
        if topology.island[island] == island:
            for node in range(topology.island.size):
                program.by_node[node] = topology.island[node] == island
            if not _add_by_node(program, tableau, first[_BALANCE] + island):
                return False
    return True


@jit_no_alloc
def _add_by_node(program: _Program, tableau: Tableau, variable: int) -> bool:
    """Add a row that changes by `by_node` for each MW that is put in."""
    factors, ends, by_node = tableau.variables[FACTOR], program.ends, program.by_node
    by_node[-1] = 0.0
    for other in range(len(ends)):
        factors[other] = by_node[ends[other, 0]] - by_node[ends[other, 1]]
    return add_row(tableau, variable)


@jit_no_alloc
def _watch(
    network: Network, topology: Topology, program: _Program, tableau: Tableau, k: int
) -> bool:
    """Add a branch's constraint. By symmetry, one solve for angles gives its transfer factors."""
    variable, by_node = program.first[_FLOW] + k, program.by_node[:-1]
    if tableau.place[variable] or not topology.susceptance_mw[k]:
        return True
    clear(by_node)
    by_node[network.tail[k]] += topology.susceptance_mw[k]
    by_node[network.head[k]] -= topology.susceptance_mw[k]
    to_angles(network, topology, by_node)
    tableau.variables[VALUE, variable] = program.flow_mw[k]
    return _add_by_node(program, tableau, variable)


@jit_no_alloc
def _power_flow(network: Network, topology: Topology, program: _Program, tableau: Tableau) -> float:
    """Fill `flow_mw` anew. Returns the most by which the tableau differs, or an island is off."""
    by_node, ends, variables = program.by_node, program.ends, tableau.variables
    off_mw, drift_mw = topology.node_scratch, 0.0
    for node in range(off_mw.size):
        by_node[node], off_mw[node] = -variables[HIGH, node], 0.0  # all of its load can be short
    for variable in range(len(ends)):
        by_node[ends[variable, 0]] += variables[VALUE, variable]
        by_node[ends[variable, 1]] -= variables[VALUE, variable]
    for node in range(off_mw.size):
        off_mw[topology.island[node]] += by_node[node]
    for node in range(off_mw.size):
        drift_mw = max(drift_mw, abs(off_mw[node]))
    flows(network, topology, by_node[:-1], program.flow_mw)
    for k in range(program.flow_mw.size):
        variable = program.first[_FLOW] + k
        program.flow_mw[k] += topology.idle_mw[k]
        if not network.susceptance_mw[k]:
            program.flow_mw[k] = variables[VALUE, variable]
        elif tableau.place[variable]:
            drift_mw = max(drift_mw, abs(program.flow_mw[k] - variables[VALUE, variable]))
    return drift_mw


@jit_no_alloc
def _optimise(network: Network, topology: Topology, program: _Program, tableau: Tableau) -> bool:
    """Minimise the cost, adding the most overloaded branches' constraints until none is left."""
    flow_mw, rating_mw, over_mw = program.flow_mw, topology.rating_mw, topology.branch_scratch[0]
    first_flow, costs = program.first[_FLOW], tableau.variables[COST]
    express(tableau, 0, costs)
    perturb(tableau)
    is_exact = False
    for _ in range(_MOST_ROUNDS):
        if not minimise(tableau):
            return False
        if not _power_flow(network, topology, program, tableau) < _DRIFT_MW:
            return False
        for k in range(flow_mw.size):
            over_mw[k] = max(flow_mw[k] - rating_mw[k, 0], -flow_mw[k] - rating_mw[k, 1])
            is_slack = over_mw[k] < -AT_RATING_MW and tableau.place[first_flow + k] > 0
            if is_slack and network.susceptance_mw[k] and not (is_exact or costs[first_flow + k]):
                drop(tableau, first_flow + k)
        added = 0
        while added < _NEW_ROWS_AT_ONCE:
            worst, worst_mw = -1, 2 * _DRIFT_MW
            for k in range(flow_mw.size):
                if over_mw[k] > worst_mw:
                    worst, worst_mw = k, over_mw[k]
            if worst < 0:
                break
            over_mw[worst], added = 0.0, added + 1
            if not _watch(network, topology, program, tableau, worst):
                return False
        if added == 0 and is_exact:
            return True
        if added == 0:
            express(tableau, 0, costs)
            is_exact = True
    return False


@jit_no_alloc
def _relieve(
    network: Network,
    topology: Topology,
    program: _Program,
    tableau: Tableau,
    hour: HourDispatch,
    is_first: bool,
) -> int:
    """A branch binds if no optimum relieves it. Put a cost on those in doubt, and count them."""
    flow_mw, rating_mw, variables = program.flow_mw, topology.rating_mw, tableau.variables
    short_mw, doubtful = total(variables[VALUE][: hour.load_mw.size]), 0
    for k in range(flow_mw.size):
        if is_first:
            hour.binds[k] = short_mw > SHORT_MW and rating_mw[k, 0] + rating_mw[k, 1] > 0
            program.side[k] = 1.0 if flow_mw[k] >= rating_mw[k, 0] - AT_RATING_MW else -1.0
        limit_mw = rating_mw[k, 0 if program.side[k] > 0 else 1]
        hour.binds[k] &= program.side[k] * flow_mw[k] >= limit_mw - AT_RATING_MW
        if hour.binds[k] and not _watch(network, topology, program, tableau, k):
            return -1
    for k in range(flow_mw.size):
        if hour.binds[k] and can_move(tableau, program.first[_FLOW] + k):
            variables[COST, program.first[_FLOW] + k] = program.side[k]
            doubtful += 1
    return doubtful


@jit_no_alloc
def _lower_level(
    program: _Program, tableau: Tableau, hour: HourDispatch, kind: int, is_first: bool
) -> int:
    """Set up the fall of the highest `sign * (start + value / slope)` that can still move.

    Each has a variable that is at most 0: its MW above the common level. Returns how many they are.
    """
    first, variables, cells = program.first, tableau.variables, tableau.cells
    bids = hour.charge_bids if kind == _CHARGE else hour.discharge_bids
    slope = hour.load_mw if kind == _SHORT else bids[SLOPE]
    sign, fall = (-1.0 if kind == _CHARGE else 1.0), first[_FALL]
    drop(tableau, fall)
    level, widest, waiting = -np.inf, 0.0, 0
    for k in range(slope.size):
        own, above = first[kind] + k, first[_LEVEL] + k
        start = hour.shed_rank[k] if kind == _SHORT else bids[START, k]
        if (is_first or tableau.place[above]) and can_move(tableau, own):
            level = max(level, sign * (start + variables[VALUE, own] / slope[k]))
            widest, waiting = max(widest, slope[k]), waiting + 1
        else:
            drop(tableau, above)
    if waiting == 0:
        return 0
    for variable in range(tableau.place.size if is_first else 0):
        variables[FACTOR, variable] = 0.0
    for k in range(slope.size if is_first else 0):
        own, above = first[kind] + k, first[_LEVEL] + k
        if can_move(tableau, own):
            start = hour.shed_rank[k] if kind == _SHORT else bids[START, k]
            variables[VALUE, above] = (
                sign * (slope[k] * start + variables[VALUE, own]) - slope[k] * level
            )
            variables[LOW, above], variables[FACTOR, own] = -np.inf, sign
            if not add_row(tableau, above):
                return -1
            variables[FACTOR, own] = 0.0
    # The fall is in MW of the widest slope, which keeps the prices near 1.
    column, furthest = add_column(tableau, fall), np.inf
    for k in range(slope.size):
        own, above, weight = first[kind] + k, first[_LEVEL] + k, slope[k] / widest
        place = tableau.place[above]
        if place:
            room_mw = sign * (variables[VALUE, own] - variables[HIGH if sign < 0 else LOW, own])
            furthest = min(furthest, (room_mw - variables[VALUE, above]) / weight)
        if place > 0:
            cells[place, column] += weight
        for row in range(1, tableau.size[ROWS] if place < 0 else 0):
            cells[row, column] -= weight * cells[row, -1 - place]
    # Further than any can go, so that some row stops it and thereby gets a price.
    variables[VALUE, fall], variables[LOW, fall] = 0.0, -1.0
    variables[HIGH, fall], variables[COST, fall] = furthest + 1, -1.0
    return waiting
