"""The same wind farm earns a different credit at two buses:  python examples/two_buses.py

Bus 7 of RTS-79 hangs on one 175 MW line, which its own three units fill. Bus 8 is at the other end.
"""

import wind_adequacy as wa
from test_systems import ieee_rts

BUSES, YEARS = (7, 8), 1000

net = ieee_rts()
farm = wa.create_wind_farm(net, BUSES[0], 170, wa.wind.swift_current(), name="farm")

# A credit's error is paired: the system goes through the same years with and without the farm.
print(f"ELCC of 170 MW of wind, by energy not served, over {YEARS:,} years")
plate = wa.capacity_credit(net, "farm", metric="eens_mwh", method="sequential", years=YEARS)
print(f"  copper plate: {plate}")
yearly_mwh = []
for bus in BUSES:
    net.sgen.at[farm, "bus"] = bus
    credit = wa.capacity_credit(net, "farm", metric="eens_mwh", network="dc", years=YEARS)
    result = wa.run_adequacy(net, network="dc", years=YEARS)
    worst = result.branches.loc[result.branches["binding_h"].idxmax()]
    print(
        f"  bus {bus}: {credit}, leaving {result.eens_mwh}. The branch that binds most is "
        f"{worst.from_bus}-{worst.to_bus}, for {worst.binding_h:.1f} h/yr"
    )
    yearly_mwh.append(result.yearly["eens_mwh"])

# Both buses saw the same outages and wind, so their difference is more exact than either figure.
saved_mwh = yearly_mwh[0] - yearly_mwh[1]
print(f"Bus {BUSES[1]} saves {saved_mwh.mean():.1f} ± {saved_mwh.sem():.1f} MWh/yr more")
