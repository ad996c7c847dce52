import h5py
import numpy as np
import pytest

NEVER = {"failureprobability": 0.0, "repairprobability": 1.0}


@pytest.fixture
def pras_file(tmp_path):
    """Write a file by hand. Each group is a list of rows, whose texts go into its `_core`."""

    def write(steps=48, attributes=(), **groups):
        path = tmp_path / "system.pras"
        groups.setdefault("regions", [{"name": "A", "load": 50}])
        groups.setdefault("generators", [{"name": "gas", "capacity": 100}])
        own = {"pras_dataversion": "v0.8.0", "start_timestamp": "2030-01-01T00:00:00+01:00"}
        own |= {"timestep_count": steps, "timestep_length": 1, "timestep_unit": "h"}
        with h5py.File(path, "w") as file:
            file.attrs.update(own | {"power_unit": "MW", "energy_unit": "MWh"} | dict(attributes))
            for name, given in groups.items():
                usual = {} if name in ("regions", "interfaces") else {"category": "-"} | NEVER
                usual |= {"region": "A"} if usual and name != "lines" else {}
                rows = [usual | row for row in given]
                texts = [key for key, cell in rows[0].items() if isinstance(cell, str)]
                core = [tuple(row[key].encode() for key in texts) for row in rows]
                file[f"{name}/_core"] = np.array(core, [(key, "S128") for key in texts])
                for key in rows[0].keys() - texts:
                    columns = [np.broadcast_to(row[key], steps) for row in rows]
                    file[f"{name}/{key}"] = np.column_stack(columns)
        return path

    return write
