from pathlib import Path

import h5py
import numpy as np
import pandapower as pp
import pytest

import wind_adequacy as wa

CASES = Path(__file__).parent / "cases"
# From PRAS 0.8.1, SequentialMonteCarlo with seed 1: lole_h and eens_mwh, each with its standard
# error.
FROM_PRAS = {
    "one_region": (103.44, 0.29, 14679, 66),
    "three_regions": (85.55, 0.24, 11211, 50),
    "with_stores": (109.29, 0.27, 17727, 68),
    "with_shifting": (51.13, 0.20, 5864, 36),
    "rts_v0_8": (86.02, 0.43, 26067, 220),
    "nem_regions_v0_8": (12.2, 1.5, 3900, 520),
}
STORE = {"chargeefficiency": 1.0, "dischargeefficiency": 1.0, "carryoverefficiency": 1.0}


def run(net, years):
    network = "areas" if len(net.bus) > 1 else "copper_plate"
    return wa.run_adequacy(net, network=network, years=years, workers=1)


def check(net, name, years, folder):
    """Within four combined standard errors of PRAS, as it is read and after two round trips."""
    wa.write_pras(pp.from_json_string(pp.to_json(net)), folder / "again.pras")
    lole_h, lole_error, eens_mwh, eens_error = FROM_PRAS[name]
    for result in (run(net, years), run(wa.read_system(folder / "again.pras"), years)):
        assert abs(result.lole_h - lole_h) < 4 * np.hypot(result.lole_h.stderr, lole_error)
        assert abs(result.eens_mwh - eens_mwh) < 4 * np.hypot(result.eens_mwh.stderr, eens_error)
        assert result.areas is None or list(result.areas["name"]) == list(net.bus["name"])


@pytest.mark.slow
@pytest.mark.parametrize("name", list(FROM_PRAS)[:4])
def test_made_up_systems_give_what_pras_gives(name, tmp_path):
    check(wa.read_system(CASES / f"{name}.pras"), name, 4000, tmp_path)


@pytest.mark.slow
def test_rts_gmlc_gives_what_pras_gives(outside, tmp_path):
    net = wa.read_system(outside / "pras" / "rts_v0_8.pras")
    pp.create_loads(net, net.bus.index, 700)
    check(net, "rts_v0_8", 1000, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rts_v0_5", "toymodel_v0_7"])
def test_the_older_samples_survive_a_round_trip(name, outside, tmp_path):
    net = wa.read_system(outside / "pras" / f"{name}.pras")
    net.load["p_mw"] *= 1.3
    wa.write_pras(net, tmp_path / "again.pras")
    before, after = (
        run(each, 300).eens_mwh for each in (net, wa.read_system(tmp_path / "again.pras"))
    )
    assert abs(before - after) < 4 * np.hypot(before.stderr, after.stderr) + 1e-9 < before.value


@pytest.mark.slow
def test_australia_gives_what_pras_gives(outside, tmp_path):
    net = wa.read_system(outside / "pras" / "nem_regions_v0_8.pras")
    net.load["p_mw"] *= 1.5
    check(net, "nem_regions_v0_8", 500, tmp_path)


def test_probabilities_become_the_rates_of_the_same_chain(pras_file):
    unit = {"name": "gas", "capacity": 100_000, "failureprobability": 0.1, "repairprobability": 0.4}
    regions = [{"name": "A", "load": 50_000}]
    net = wa.read_system(
        pras_file(attributes={"power_unit": "kW"}, generators=[unit], regions=regions)
    )
    result = wa.run_adequacy(net)
    assert "failure_profile" not in net.gen
    assert result.eens_mwh.value == pytest.approx(48 * 0.2 * 50)
    assert result.lolf.value == pytest.approx(0.2 + 47 * 0.8 * 0.1)


def test_a_steps_probabilities_lead_into_that_step(pras_file):
    failure = np.where(np.arange(48) == 10, 0.3, 0.0)
    unit = {"name": "gas", "capacity": 100, "failureprobability": failure, "repairprobability": 0.5}
    lolp = wa.run_adequacy(wa.read_system(pras_file(generators=[unit]))).hourly["lolp"]
    assert list(lolp[9:13]) == pytest.approx([0, 0.3, 0.15, 0.075])


@pytest.mark.parametrize(
    ("length", "unit", "hours", "note"),
    [(30, "min", 24, "averaged"), (45, "min", 36, "averaged"), (1, "d", 1152, "24 equal hours")],
)
def test_other_steps_keep_the_energy(pras_file, length, unit, hours, note):
    path = pras_file(
        attributes={"timestep_length": length, "timestep_unit": unit},
        regions=[{"name": "A", "load": 100 + np.arange(48)}],
    )
    with pytest.warns(UserWarning, match=note):
        net = wa.read_system(path)
    assert wa.run_adequacy(net).eens_mwh.value == pytest.approx(23.5 * hours)


@pytest.mark.slow
def test_a_generator_storage_keeps_all_its_limits(pras_file):
    """Of 40 MW of inflow for 4 h, 25 charge at 80%. It then gives 15 MW until 80 MWh are spent."""
    dam = STORE | {"name": "dam", "chargeefficiency": 0.8, "inflow": 40 * (np.arange(12) < 4)}
    dam |= {"chargecapacity": 25, "dischargecapacity": 30, "energycapacity": 500}
    dam |= {"gridinjectioncapacity": 15, "gridwithdrawalcapacity": 0}
    regions = [{"name": "A", "load": np.where(np.arange(12) < 4, 50, 120)}]
    result = run(wa.read_system(pras_file(12, regions=regions, generatorstorages=[dam])), 2)
    assert result.eens_mwh.value == pytest.approx(8 * 20 - 80)
    assert result.events["peak_mw"].max() == pytest.approx(20)


@pytest.mark.slow
def test_an_interface_limits_the_sum_of_its_working_lines(pras_file):
    line = {"forwardcapacity": 30, "backwardcapacity": 0, "region_from": "A", "region_to": "B"}
    line |= {"failureprobability": 0.25, "repairprobability": 0.25}
    reverse = {"forwardcapacity": 0, "backwardcapacity": 30, "region_from": "B", "region_to": "A"}
    path = pras_file(
        regions=[{"name": "A", "load": 0}, {"name": "B", "load": 50}],
        lines=[line | {"name": "one"}, line | reverse | {"name": "two"}],
        interfaces=[
            {"region_from": "B", "region_to": "A", "forwardcapacity": 0, "backwardcapacity": 40}
        ],
    )
    found = run(wa.read_system(path), 2000).eens_mwh
    assert abs(found - 48 * (10 / 4 + 20 / 2 + 50 / 4)) < 4 * found.stderr


def edit(path, change):
    with h5py.File(path, "r+") as file:
        del file["generators/capacity"]
        change(file["generators"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda group: None, "lacks /generators/capacity"),
        (lambda group: group.update(capacity=np.ones((1, 48))), "48 by 1 numbers"),
        (lambda group: group.update(capacity=np.full((48, 1), np.nan)), "must be 0 or more"),
        (lambda group: group.update(capacity=h5py.ExternalLink("other.h5", "/a")), "not followed"),
        (lambda group: group.update(capacity=h5py.SoftLink("/regions/load")), "not followed"),
        (
            lambda group: group.create_dataset("capacity", (48, 1), "i8", external="other.bin"),
            "not followed",
        ),
    ],
)
def test_a_faulty_array_is_refused(pras_file, change, message):
    edit(path := pras_file(), change)
    with pytest.raises(wa.InputError, match=message):
        wa.read_system(path)


def test_a_small_file_that_declares_too_much_is_refused(pras_file):
    rows = [{"name": f"unit {k}", "capacity": 1} for k in range(500)]
    with h5py.File(path := pras_file(generators=rows), "r+") as file:
        file.attrs["timestep_count"] = 800_000
        for group in file.values():
            for key in group.keys() - {"_core"}:
                del group[key]
                group.create_dataset(key, (800_000, len(group["_core"])), "f8", chunks=(100, 1))
    with pytest.raises(wa.InputError, match="100,000,000 values"):
        wa.read_system(path)


def test_a_cut_or_foreign_or_later_file_is_refused(pras_file):
    with pytest.raises(wa.InputError, match=r"version v0\.9\.0"):
        wa.read_system(pras_file(attributes={"pras_dataversion": "v0.9.0"}))
    path = pras_file()
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(wa.InputError, match="cut short"):
        wa.read_system(path)
    h5py.File(path, "w").close()
    with pytest.raises(wa.InputError, match="not one of PRAS"):
        wa.read_system(path)


def test_what_is_not_read_is_named(pras_file):
    path = pras_file(attributes={"pras_dataversion": "v0.7.0"}, demandresponses=[{"name": "heat"}])
    with pytest.warns(UserWarning, match="demandresponses is not part of version v0.7.0"):
        wa.read_system(path)
