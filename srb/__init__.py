"""Bayesian models of the sex ratio at birth and of missing female births."""

import lazy_loader

# The names listed in __init__.pyi load on first use, which keeps `import srb` instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
