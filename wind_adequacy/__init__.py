"""Resource adequacy and the capacity credit of wind, for pandapower networks.

The public names are those in `__all__` here, in `wind` and in `plot`. Other modules are internal.
"""

import lazy_loader as _lazy_loader

__version__ = "0.3.0"
# Names load on first use, so that `wind-adequacy --help` waits for neither pandapower nor numba.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
