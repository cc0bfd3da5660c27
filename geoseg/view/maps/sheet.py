"""A figure laid out in inches, with no pyplot and no layout engine: quick, and safe on any thread."""

import threading

from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from geoseg.view.colours import plain
from geoseg.view.maps.panel import INK
from geoseg.view.maps.window import Window

# Matplotlib shares its text layout and fonts between figures.
_render_lock = threading.Lock()


class Sheet:
    """Places are measured from the top left corner."""

    def __init__(self, width: float, height: float, dpi: int) -> None:
        self.width, self.height = width, height
        self.figure = Figure((width, height), dpi=dpi, facecolor="white")
        self.figure.set_layout_engine("none")
        self._canvas = FigureCanvasAgg(self.figure)

    def map(self, window: Window, left: float, top: float, width: float, height: float) -> GeoAxes:
        return self.figure.add_axes(self._box(left, top, width, height), projection=window.projection)

    def strip(self, middle: float, top: float, width: float) -> Axes:
        """Room for a colour bar."""
        return self.figure.add_axes(self._box(middle - width / 2, top, width, 0.12))

    def write(self, text: str, left: float, top: float, size: float, colour: str = INK, **style: str) -> Text:
        """Show text as it is, shortened to about what fits."""
        fitted = plain(text, limit=int(self.width * 105 / size))
        place = left / self.width, 1 - top / self.height
        return self.figure.text(
            *place, fitted, {"size": size, "color": colour, **style}, va="top", usetex=False
        )

    def render(self) -> Image.Image:
        with _render_lock:
            pixels, size = self._canvas.print_to_buffer()
        return Image.frombytes("RGBA", size, pixels).convert("RGB")

    def _box(self, left: float, top: float, width: float, height: float) -> tuple[float, float, float, float]:
        return left / self.width, 1 - (top + height) / self.height, width / self.width, height / self.height
