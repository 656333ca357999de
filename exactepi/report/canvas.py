"""What every plot needs from Matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..arithmetic.errors import ParameterError, brief
from .labels import Label
from .optional import require_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def check_axes(ax: object) -> None:
    """Fail before any long work, and without leaving an empty figure."""
    axes_class = require_extra("matplotlib.axes", "plot").Axes
    if ax is not None and not isinstance(ax, axes_class):
        raise ParameterError(f"ax must be a Matplotlib Axes, got {brief(ax)}")


def axes_or_new(ax: Axes | None) -> Axes:
    check_axes(ax)
    return require_extra("matplotlib.pyplot", "plot").subplots()[1] if ax is None else ax


def plot_text(label: Label) -> str:
    """The label for Matplotlib, which must not read a user's text as mathematics."""
    if require_extra("matplotlib", "plot").rcParams["text.usetex"]:
        return label.latex()
    if label.math is not None:
        text = f"${label.math}$"
        try:
            require_extra("matplotlib.mathtext", "plot").MathTextParser("path").parse(text)
        except ValueError:  # Matplotlib knows only part of LaTeX
            pass
        else:
            return text + label.suffix
    return label.plain().replace("$", r"\$")
