"""Exact, incremental, weighted sampling of Boolean formulas and of models with parameters.

The public interface is the names in `__all__`, `__version__` and the exceptions in `incsampler.errors`. All else may
change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from incsampler.errors import Error

if TYPE_CHECKING:
    from incsampler.results import Best, Count, Coverage, InvalidTest, Parameter, Report, Round, Suite, Variable
    from incsampler.sdk.client import Client
    from incsampler.sdk.local import Local
    from incsampler.sdk.session import Session

__version__ = "0.3.0"
__all__ = [
    "Best",
    "Client",
    "Count",
    "Coverage",
    "Error",
    "InvalidTest",
    "Local",
    "Parameter",
    "Report",
    "Round",
    "Session",
    "Suite",
    "Variable",
]
_MODULES = {"Client": "sdk.client", "Local": "sdk.local", "Session": "sdk.session"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Imports on first use, so that a client never pays for the compiler."""
        if name not in __all__:
            raise AttributeError(f"module 'incsampler' has no attribute {name!r}")
        return getattr(import_module(f"incsampler.{_MODULES.get(name, 'results')}"), name)
