"""The regions' names and colours, as QGIS and GDAL read them. Colours are given as #rrggbb."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

_QGIS = {"version": "3.28.0", "styleCategories": "Symbology"}


def polygon_style(names: Sequence[str], colours: Sequence[str]) -> str:
    """A QGIS style that fills each feature by its `region`."""
    root = Element("qgis", _QGIS)
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr="region")
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for region, (name, colour) in enumerate(zip(names, colours, strict=True)):
        SubElement(categories, "category", value=str(region), symbol=str(region), label=name, render="true")
        _add_symbol(
            symbols, region, "fill", {"color": ",".join(map(str, rgba(colour))), "outline_width": "0.1"}
        )
    return _text(root)


def line_style() -> str:
    """A QGIS style of thin dark lines."""
    root = Element("qgis", _QGIS)
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol"), "symbols")
    _add_symbol(symbols, 0, "line", {"line_color": "35,35,35,255", "line_width": "0.26"})
    return _text(root)


def raster_style(names: Sequence[str], colours: Sequence[str]) -> str:
    """A QGIS style for a raster of region numbers."""
    root = Element("qgis", _QGIS)
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", type="paletted", band="1", opacity="1")
    palette = SubElement(renderer, "colorPalette")
    for region, (name, colour) in enumerate(zip(names, colours, strict=True)):
        SubElement(palette, "paletteEntry", value=str(region), label=name, color=colour, alpha="255")
    return _text(root)


def write_categories(raster: Path, names: Sequence[str]) -> None:
    """TIFF has no place for the names of classes, so GDAL keeps them in a file beside it."""
    root = Element("PAMDataset")
    categories = SubElement(SubElement(root, "PAMRasterBand", band="1"), "CategoryNames")
    for name in names:
        SubElement(categories, "Category").text = name
    raster.with_name(f"{raster.name}.aux.xml").write_text(_text(root), "utf-8")


def rgba(colour: str) -> tuple[int, ...]:
    return (*bytes.fromhex(colour[1:]), 255)


def _add_symbol(symbols: Element, number: int, kind: str, settings: dict[str, str]) -> None:
    symbol = SubElement(symbols, "symbol", type=kind, name=str(number), alpha="1")
    options = SubElement(
        SubElement(symbol, "layer", {"class": f"Simple{kind.title()}"}), "Option", type="Map"
    )
    for name, value in settings.items():
        SubElement(options, "Option", type="QString", name=name, value=value)


def _text(root: Element) -> str:
    indent(root)
    return tostring(root, encoding="unicode") + "\n"
