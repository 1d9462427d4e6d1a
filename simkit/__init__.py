"""The models and estimators of the book "Forecasting a Nation's Health".

Names load on first use, which keeps `import simkit` and `simkit --help` quick.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "InputError": "errors",
    "SimkitWarning": "errors",
    "Model": "stockflow",
    "at": "stockflow",
    "previous": "stockflow",
    "total": "stockflow",
    "calibrate": "stockflow.calibration",
    "load_model": "models",
    "run": "models",
    "to_xmile": "stockflow.xmile",
    "fit_logistic": "estimate.logistic",
    "fit_lee_carter": "estimate.lee_carter",
    "fit_transitions": "estimate.transitions",
    "read_rates": "readers",
    "read_mortality": "readers",
    "read_survey": "readers",
    "read_population": "readers",
    "verify": "papers._verify",
    "ledger_changes": "papers._verify",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simkit' has no attribute {name!r}")
    return getattr(import_module(f"simkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
