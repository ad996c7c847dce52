"""Draw the README's picture:  python examples/readme_picture.py docs/images/credit.png"""

import sys

import wind_adequacy as wa
from test_systems import ieee_rts

net = ieee_rts()
wa.create_wind_farm(net, 17, 170, wa.wind.swift_current(sites=2), name="Swift Current")
axes = {"correlation": [0, 0.5, 1], "capacity_mw": range(0, 801, 100)}
ax = wa.plot.sweep(wa.sweep(net, axes, indices=(), credit="elcc"))
ax.set(title="RTS-79 with Swift Current wind at two sites", xlabel="Installed wind (MW)")
ax.figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "credit.png", dpi=120)
