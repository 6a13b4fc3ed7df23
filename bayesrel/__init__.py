"""From inspection readings and expert opinion to maintenance decisions."""

from importlib import import_module
from typing import TYPE_CHECKING

from bayesrel._version import __version__ as __version__

if TYPE_CHECKING:
    from bayesrel._public import *  # noqa: F403
else:
    # Nothing heavy is imported before a name is used, so that `bayesrel --help` is quick.
    def __getattr__(name: str) -> object:
        if name in ("priors", "plots", "examples"):
            return import_module(f"bayesrel.{name}")
        if not name.startswith("_") or name == "__all__":
            public = import_module("bayesrel._public")
            if name in (*public.__all__, "__all__"):
                return getattr(public, name)
        raise AttributeError(f"module 'bayesrel' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
