"""Wind models and power curves. A model gives hourly power per unit for each of its sites."""

import lazy_loader as _lazy_loader

# A study imports only the models that it uses.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
