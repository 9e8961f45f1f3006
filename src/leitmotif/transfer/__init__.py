"""Aligning two performances, to carry labels and measure times from one to the other."""

import sys
from types import ModuleType

from leitmotif.transfer.api import transfer


class _Callable(ModuleType):
    """Python binds `leitmotif.transfer` to this package as soon as it is imported, so it is the function as well."""

    __call__ = __wrapped__ = staticmethod(transfer)


sys.modules[__name__].__class__ = _Callable
sys.modules[__name__].__doc__ = transfer.__doc__
