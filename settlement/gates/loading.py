"""Imports Great Expectations, which is most of the time that a cold `run` takes."""

import logging
import sys
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

# A quarter of the import goes to these, and only the expectations that compare distributions use them.
_SELDOM_USED = ("altair", "scipy")


class _Deferred(ModuleType):
    """Stands in for a module, and imports it when something in it is first used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


@cache
def great_expectations() -> Any:
    # It logs some 200 lines as it loads, which Airflow would show. The level of a logger survives the import.
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    deferred = {name: _Deferred(name) for name in _SELDOM_USED if name not in sys.modules}
    if "scipy" in deferred:
        vars(deferred["scipy"])["stats"] = _Deferred("scipy.stats")
    sys.modules.update(deferred)
    try:
        return import_module("great_expectations")
    finally:
        for name, stand_in in deferred.items():
            if sys.modules.get(name) is stand_in:
                del sys.modules[name]
