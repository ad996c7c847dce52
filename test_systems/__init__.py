"""Published reliability test systems as plain pandapower nets.

A bus's index is its published number and its ``zone`` is its area. README.md in this folder gives
the sources, and says what was chosen where they are silent.
"""

from test_systems._gmlc import rts_gmlc
from test_systems._published import ieee_rts, rbts, rts96

__all__ = ["ieee_rts", "rbts", "rts96", "rts_gmlc"]
