"""Import matplotlib so that the user's environment and settings cannot break it."""

import os
import sys
from contextlib import AbstractContextManager, suppress
from typing import Any

# A notebook passes MPLBACKEND on to processes that may lack that backend, and matplotlib's import would then
# fail. We need no backend, so we hide the variable during the import, and apply it afterwards if it is valid.
_backend = None
if "matplotlib" not in sys.modules:
    _backend = os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib as mpl
    from matplotlib.axes import Axes
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
finally:
    if _backend:
        os.environ["MPLBACKEND"] = _backend
if _backend:
    with suppress(ValueError):
        mpl.rcParams["backend"] = _backend

__all__ = ["Axes", "Figure", "FigureCanvasAgg", "styled"]


def styled(style: dict[str, Any]) -> AbstractContextManager[None]:
    """Return a context with matplotlib's own defaults and `style`, whatever a matplotlibrc says."""
    settings: Any = {
        key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if not key.startswith("backend")
    }
    return mpl.rc_context(settings | style)
