"""Download a catalog product once, and keep it."""

import hashlib
import time
from pathlib import Path

from geoseg._cache import cache_folder
from geoseg._errors import InputError
from geoseg.io.addresses import LONGEST_WAIT_SECONDS, lasting_failure, wait_asked
from geoseg.io.catalog import Product
from geoseg.io.files import detect_format, open_file
from geoseg.io.reading import Reading

PAUSES_SECONDS = (0, 1, 3)  # before each attempt
TIMEOUT_SECONDS = 30


def fetch(product: Product) -> Path:
    """The path of the product's file in the cache. Only a whole file of the promised format gets there."""
    if product.url is None:
        raise InputError(
            f"The catalog has no address for {product.id}. Give the path of a file of it, "
            f"with --product {product.id} if it was renamed."
        )
    folder = cache_folder("downloads")
    if folder is None:
        raise InputError("There is no home folder to keep downloads in. Set GEOSEG_CACHE to a folder.")
    # Letters only, or the digest could be taken for a date in the file's name.
    digest = "".join(chr(ord("a") + byte % 26) for byte in hashlib.sha256(product.url.encode()).digest()[:8])
    path = folder / f"{product.id}-{digest}.{product.format}"
    if path.is_file():
        return path
    asked = 0.0
    for pause in PAUSES_SECONDS:
        time.sleep(max(pause, asked))
        try:
            _download(product, path)
        except (OSError, InputError) as error:
            status = getattr(getattr(error, "response", None), "status_code", 0)
            if (asked := wait_asked(getattr(error, "response", None))) > LONGEST_WAIT_SECONDS:
                cause = f"the server answered {status}, and asks to wait {asked:.0f} s"
                break
            if lasting := lasting_failure(error):
                cause = lasting
                break
            if isinstance(error, InputError) or getattr(error, "strerror", None):
                cause = str(error)
            else:
                cause = (
                    f"the server answered {status}"
                    if status
                    else f"the connection failed ({type(error).__name__})"
                )
            if 400 <= status < 500 and status not in (408, 429):  # asking again would not help
                break
        else:
            return path
    raise InputError(
        f"Could not download {product.id} from {product.url}: {cause}.\n"
        f"Download it by hand, and give its path with --product {product.id}."
    )


def _download(product: Product, path: Path) -> None:
    import pooch

    def download_and_check(url: str, partial: str, _: object) -> None:
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=2**20)(url, partial, None)
        try:
            found = detect_format(Path(partial))
            if found != product.format:
                raise InputError(f"{partial} is {found}, not the promised {product.format}.")
            with open_file(Path(partial), Reading(partial, product)):
                pass
        except InputError as error:
            cause = str(error).replace(partial, "what the server sent").split(". ")[0]
            raise InputError(cause.removesuffix(".")) from error

    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        pooch.retrieve(product.url, None, fname=path.name, path=path.parent, downloader=download_and_check)
    finally:
        logger.disabled = was_disabled
