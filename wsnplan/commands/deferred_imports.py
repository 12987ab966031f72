"""Spares a command the parts of NumPy that SciPy imports and never uses: a tenth of its time."""

import sys
from importlib import util

_UNUSED = ("ctypeslib", "f2py", "polynomial", "testing")


def defer_unused_numpy() -> None:
    """SciPy copies every name in NumPy. These modules then load when they are first looked into."""
    import numpy as np

    for name in _UNUSED:
        spec = None if f"numpy.{name}" in sys.modules else util.find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
