"""From inspection readings and expert opinion to maintenance decisions."""

import lazy_loader

from bayesrel._version import __version__ as __version__

# The public names are listed in __init__.pyi. Each is imported when first used, which keeps `--help` quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
