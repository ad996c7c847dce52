"""Plots of results and studies.

Each function draws on `ax`, or on a new pyplot figure if there is none, and returns the axes.
Bands and bars are 95% intervals. No setting of matplotlib is changed.
"""

import lazy_loader as _lazy_loader

# A page imports only the plots that it draws.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
