"""Exact, incremental, weighted sampling of Boolean formulas and of models with parameters.

The public interface is the names in `__all__`, `__version__` and the exceptions in `incsampler.errors`. All else may
change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from incsampler.errors import Error

if TYPE_CHECKING:
    from incsampler.results import (
        Batch,
        Best,
        CampaignReport,
        CampaignResult,
        CampaignTest,
        Cause,
        Change,
        Count,
        Coverage,
        InvalidTest,
        Parameter,
        Recorded,
        Report,
        Round,
        Suite,
        Variable,
    )
    from incsampler.sdk.campaign import Campaign
    from incsampler.sdk.checking import check
    from incsampler.sdk.client import Client
    from incsampler.sdk.covering import cover
    from incsampler.sdk.local import Local
    from incsampler.sdk.saving import save
    from incsampler.sdk.session import Session

__version__ = "0.3.0"
__all__ = [
    "Batch",
    "Best",
    "Campaign",
    "CampaignReport",
    "CampaignResult",
    "CampaignTest",
    "Cause",
    "Change",
    "Client",
    "Count",
    "Coverage",
    "Error",
    "InvalidTest",
    "Local",
    "Parameter",
    "Recorded",
    "Report",
    "Round",
    "Session",
    "Suite",
    "Variable",
    "check",
    "cover",
    "save",
]
_MODULES = {
    "Campaign": "sdk.campaign",
    "check": "sdk.checking",
    "Client": "sdk.client",
    "cover": "sdk.covering",
    "Local": "sdk.local",
    "save": "sdk.saving",
    "Session": "sdk.session",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Imports on first use, so that a client never pays for the compiler."""
        if name not in __all__:
            raise AttributeError(f"module 'incsampler' has no attribute {name!r}")
        return getattr(import_module(f"incsampler.{_MODULES.get(name, 'results')}"), name)
