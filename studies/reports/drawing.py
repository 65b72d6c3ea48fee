"""What all figures share. They never touch pyplot, so a user's own plots are left alone."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from whosways.instances.formats.output import output_format, replacing
from whosways.instances.formats.text import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMAGE_FORMATS = (".png", ".svg", ".pdf")
#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")


def label(name: object, width: int = 48) -> str:
    """A user's name as literal text: a dollar sign would start mathematics."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


@contextlib.contextmanager
def new_figure(width: float, height: float) -> Iterator["Figure"]:
    """A figure to draw and save within the block, whatever the user's own style is."""
    import matplotlib.style
    from matplotlib.figure import Figure

    style = {
        "font.size": 9,
        "svg.hashsalt": "whosways",
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width, height), layout="constrained")


def image_bytes(figure: "Figure", extension: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=extension[1:], dpi=140)
    return buffer.getvalue()


def save_figure(figure: "Figure", path: PathLike) -> None:
    content = image_bytes(figure, output_format(path, IMAGE_FORMATS))
    with replacing(path, binary=True) as file:
        file.write(content)
