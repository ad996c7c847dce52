"""Shortfalls under "dc" against a linear program built from a MATPOWER case's own matrices."""

import numpy as np
import pytest
from scipy.optimize import linprog

import wind_adequacy as wa

pytestmark = pytest.mark.filterwarnings("ignore:.*(only take power|peaks at|tables not used)")


def read(folder, **tables):
    lines = ["function mpc = small", "mpc.baseMVA = 100;"]
    for name, rows in tables.items():
        lines += [f"mpc.{name} = [", *(" ".join(map(str, row)) + ";" for row in rows), "];"]
    (folder / "small.m").write_text("\n".join(lines) + "\n")
    net = wa.read_system(folder / "small.m", load=None)
    for table in (net.gen, net.sgen, net.ext_grid):
        table["forced_outage_rate"] = 0.0
    wa.set_load_profile(net, [1.0])
    return net


def random_case(seed, n=6):
    rng = np.random.default_rng(seed)
    bus = [
        [
            k + 1,
            3 if k == 0 else 2,
            rng.uniform(20, 90),
            0,
            0,
            0,
            1,
            1,
            0,
            rng.choice([132, 220, 400]),
            1,
            1.1,
            0.9,
        ]
        for k in range(n)
    ]
    gen = [
        [k, 0, 0, 0, 0, 1, 100, status, mw, low]
        for k, status, mw, low in ((1, 1, 400, 0), (3, 1, 90, 0), (4, 0, 90, 0), (5, 1, 0, -30))
    ]
    pairs = [*((k, k % n + 1) for k in range(1, n + 1)), (1, 4), (5, 2), (6, 3)]
    branch = [
        [
            *rng.permutation(pair),
            0.01,
            rng.uniform(0.05, 0.2),
            rng.choice([0, 0.4]),
            rng.uniform(50, 110),
            0,
            0,
            rng.choice([0, 0.93, 1.06]),
            rng.choice([0, 0, -2, 3]),
            int(k != 7),
            -360,
            360,
        ]
        for k, pair in enumerate(pairs)
    ]
    low, high = rng.choice([[0, 30], [-30, 0], [-10, 25]])
    dcline = [[1, 5, 1, 0, 0, 0, 0, 1, 1, low, high, 0, 0, 0, 0, 0, 0]]
    return {
        name: np.array(rows, float)
        for name, rows in zip(
            ("bus", "gen", "branch", "dcline"), (bus, gen, branch, dcline), strict=True
        )
    }


def least_shortfall_mw(bus, gen, branch, dcline):
    """MATPOWER's DC flow is (angle_from - angle_to - shift) / (x * ratio)."""
    nodes, branch, gen = np.eye(len(bus)), branch[branch[:, 10] > 0], gen[gen[:, 7] > 0]

    def at(numbers):
        return nodes[numbers.astype(int) - 1]

    ends = at(branch[:, 0]) - at(branch[:, 1])
    mw_per_rad = 100 / (branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8]))
    by_angle, shifted = ends * mw_per_rad[:, None], -mw_per_rad * np.radians(branch[:, 9])
    load = bus[:, 2] - at(gen[:, 0]).T @ np.minimum(gen[:, 9], 0)
    sources = np.hstack([nodes, at(gen[:, 0]).T, (at(dcline[:, 1]) - at(dcline[:, 0])).T])
    flows = np.hstack([np.zeros((len(branch), sources.shape[1])), by_angle])
    found = linprog(
        np.arange(flows.shape[1]) < len(bus),
        np.vstack([flows, -flows]),
        np.r_[branch[:, 5] - shifted, branch[:, 5] + shifted],
        np.hstack([sources, -ends.T @ by_angle]),
        load + ends.T @ shifted,
        [*((0, mw) for mw in (*load, *gen[:, 8])), *dcline[:, 9:11], *[(None, None)] * len(bus)],
    )
    return found.fun


@pytest.mark.parametrize("seed", range(12))
def test_taps_shifts_charging_links_and_loads(tmp_path, seed):
    case = random_case(seed)
    result = wa.run_adequacy(read(tmp_path, **case), network="dc", years=2, workers=1)
    expected = least_shortfall_mw(**case)
    assert expected > 1
    assert result.eens_mwh.value == pytest.approx(expected, abs=1e-3)


def test_stores_are_read_and_other_tables_named(tmp_path):
    storage = [[2, 0, 0, 60, 120, 30, 20, 0.9, 1, 30, 0, 0, 0, 0, 0, 0, 1]]
    with pytest.warns(UserWarning, match="tables not used: mpc.busdc"):
        net = read(tmp_path, **random_case(0), storage=storage, busdc=[[1, 2]])
    columns = ["max_p_mw", "min_p_mw", "max_e_mwh", "soc_percent", "charge_efficiency"]
    assert net.storage[columns].to_numpy().tolist() == [[30, -20, 120, 50, 0.9]]
