import numpy as np
import pandapower as pp
import pytest
import scipy.io

import wind_adequacy as wa

BUS = [
    [10, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
    [20, 2, 30, 5, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
    [35, 1, 90, 9, 0, 0, 2, 1, 0, 138, 1, 1.1, 0.9],
]
# pandapower spreads these over ext_grid, gen and sgen, in another order than theirs.
GEN = [
    [20, 0, 0, 9, -9, 1, 100, 1, 40, 0],
    [10, 0, 0, 9, -9, 1, 100, 1, 100, 0],
    [10, 0, 0, 9, -9, 1, 100, 1, 25, 0],
    [20, 0, 0, 9, -9, 1, 100, 0, 70, 0],
    [35, 0, 0, 9, -9, 1, 100, 1, 0, 0],
]
BRANCH = [
    [10, 20, 0, 0.1, 0, 100, 0, 0, 0, 0, 1, -360, 360],
    [35, 10, 0, 0.2, 0, 80, 0, 0, 0, 0, 1, -360, 360],
    [20, 35, 0, 0.1, 0, 0, 0, 0, 1, 0, 1, -360, 360],
]


def case_text(cell="\t", row=";\n"):
    parts = ["function mpc = three", "% it's a comment", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in {"bus": BUS, "gen": GEN, "branch": BRANCH}.items():
        body = row.join(cell.join(map(str, values)) for values in rows)
        parts.append(f"mpc.{name} = [ % data\n{body}\n];")
    parts.append("mpc.genfuel = {\n'hydro';\n'coal';\n'coal';\n'coal';\n'none';\n};")
    return "\n".join(parts) + "\n"


@pytest.fixture
def case(tmp_path):
    (tmp_path / "three.m").write_text(case_text())
    return tmp_path / "three.m"


def units_of(net):
    return {
        row.name: (row.bus, row.max_p_mw, row.type, row.in_service)
        for table in (net.gen, net.sgen, net.ext_grid)
        for row in table.itertuples()
    }


UNITS = {
    "gen 1": (20, 40, "hydro", True),
    "gen 2": (10, 100, "coal", True),
    "gen 3": (10, 25, "coal", True),
    "gen 4": (20, 70, "coal", False),
    "gen 5": (35, 0, "none", True),
}


def test_units_buses_and_areas_are_the_cases_own(case):
    net = wa.read_system(case)
    assert units_of(net) == UNITS
    assert net.bus.zone.to_dict() == {10: "1", 20: "1", 35: "2"}


def test_flows_and_ratings_are_the_cases_own(case):
    net = wa.read_system(case)
    pp.rundcpp(net, numba=False)
    angle_20, angle_35 = np.linalg.solve([[20, -10], [-10, 15]], [-30, -90])
    assert net.res_line.p_from_mw.tolist() == pytest.approx([-10 * angle_20])
    assert net.res_line.loading_percent.tolist() == pytest.approx([-10 * angle_20])
    assert net.res_trafo.p_hv_mw.tolist() == pytest.approx(
        [-5 * angle_35, 10 * (angle_20 - angle_35)]
    )
    assert net.trafo.sn_mva[0] == 80
    assert net.trafo.sn_mva[1] > 1e4  # a rating of 0 is none


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (case_text(", ", "; "), "utf-8-sig"),
        (case_text(" ", "\n").replace("\n", "\r\n"), "utf-16"),
        (case_text(" ...\n ") + "%{\nmpc.gen = [];\n%}\n", "cp1252"),
    ],
)
def test_other_layouts_under_any_name(tmp_path, text, encoding):
    (tmp_path / "three.m.txt").write_bytes(text.encode(encoding))
    assert units_of(wa.read_system(tmp_path / "three.m.txt")) == UNITS


def test_mat_file(tmp_path):
    fuels = np.array([[unit[2]] for unit in UNITS.values()], object)
    mpc = {"baseMVA": 100, "bus": BUS, "gen": GEN, "branch": BRANCH, "genfuel": fuels}
    scipy.io.savemat(tmp_path / "three.mat", {"mpc": mpc})
    assert units_of(wa.read_system(tmp_path / "three.mat")) == UNITS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (case_text() + "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", "MATLAB code, which is never run"),
        (case_text().replace("mpc.gen =", "mpc.gens ="), "has no mpc.gen"),
        (case_text().replace("35\t1\t90", "36\t1\t90"), "row 5 of mpc.gen is at a bus"),
        (case_text().replace("\t90\t", "\t90/3\t"), "90/3"),
        (case_text().replace("\t90\t", "\t90,5\t"), "row 3 of mpc.bus has 14 numbers"),
    ],
)
def test_what_would_be_misread_is_refused(case, text, message):
    case.write_text(text)
    with pytest.raises(wa.InputError, match=message):
        wa.read_system(case)


def test_with_an_outage_table_it_gives_the_risk_worked_by_hand(case, tmp_path):
    (tmp_path / "outages.csv").write_text("name,type,FOR\n,coal,0.1\n,hydro,0.05\ngen 3,,0.2\n")
    result = wa.run_adequacy(wa.read_system(case, outages=tmp_path / "outages.csv"))
    # 120 MW needs the 100 MW unit and either of the others.
    assert result.lolp.value == pytest.approx(1 - 0.9 * (1 - 0.05 * 0.2))
