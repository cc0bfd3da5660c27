"""`geoseg catalog`."""

import click

from geoseg.cli.terminal import print_facts


@click.command()
@click.argument("product_id", metavar="[ID]", required=False)
def catalog(product_id: str | None) -> None:
    """List the products that geoseg knows, or describe one.

    \b
    Examples:
      geoseg catalog
      geoseg catalog CERES_NETFLUX_M
    """
    from geoseg.io.catalog import find_product, products

    if product_id is None:
        print_facts((each.id, each.title + (f" ({each.units})" if each.units else "")) for each in products())
        return
    product = find_product(product_id)
    palette = product.palette
    print_facts(
        [
            ("Id", product.id),
            ("Title", product.title),
            ("Units", product.units),
            ("File names", list(product.files)),
            ("Variable", product.variable),
            ("Address", product.url),
            ("Missing", product.missing is not None and f"{product.missing:g}"),
            ("Palette", palette and f"{palette.scale}, from {palette.low:g} to {palette.high:g}"),
            ("Suggested", [f"{name} = {value}" for name, value in product.suggested.items()]),
            ("Credit", product.credit),
            ("Source", " ".join(product.source.split())),
        ]
    )
