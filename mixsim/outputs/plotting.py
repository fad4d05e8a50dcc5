"""matplotlib, loaded so that the user's surroundings cannot break it."""

import os
import sys
from contextlib import AbstractContextManager, suppress
from typing import Any

# A notebook's backend, inherited by a process that lacks it, would stop the import. We need none.
_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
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
    """matplotlib's own defaults and `style`, whatever a matplotlibrc says."""
    settings: Any = {
        key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if not key.startswith("backend")
    }
    return mpl.rc_context(settings | style)
