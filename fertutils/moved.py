"""Keeps the paths of earlier releases importable, because people copy chapters."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "cache": "sampling.cache",
    "convergence": "sampling.convergence",
    "data.parents_simulated": "data.simulated.parents",
    "parity.at_risk": "parity.gam.at_risk",
    "parity.backtesting": "parity.forecast.backtest",
    "parity.cohorts": "parity.forecast.cohorts",
    "parity.comparators": "parity.forecast.rivals",
    "parity.model": "parity.pooling.model",
    "parity.patterns": "parity.gam.patterns",
    "parity.refit": "parity.gam.refit",
    "parity.terms": "parity.gam.terms",
    "tfr.curve": "tfr.three_phase.curve",
    "tfr.decline": "tfr.three_phase.model",
    "tfr.joint": "tfr.uncertain_past.model",
    "tfr.least_squares": "tfr.three_phase.least_squares",
    "tfr.pooled": "tfr.uncertain_past.pooled",
    "tfr.recovery": "tfr.three_phase.model",
    "tfr.sources": "tfr.uncertain_past.sources",
    "tfr.study": "tfr.uncertain_past.study",
    "tfr.transition": "tfr.three_phase.transition",
}


class OldPaths(MetaPathFinder, Loader):
    """Answers an import of an old path with the very module that replaced it."""

    def find_spec(self, fullname: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, path = fullname.partition(".")
        return ModuleSpec(fullname, self) if package == "fertutils" and path in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix("fertutils.")]
        sys.modules[module.__name__] = importlib.import_module(f"fertutils.{new}")
