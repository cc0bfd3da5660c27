"""An S3 server on loopback, with made-up credentials and no look-up of any others."""

import logging
import os
from contextlib import contextmanager

import pytest

KEY, SECRET = "MADEUPKEYID", "made-up-secret"


@contextmanager
def loopback_s3():
    """The file system, with an empty bucket called `bucket`."""
    s3fs, server = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        moto = server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        moto.start()
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{moto.get_host_and_port()[1]}",
            **{
                "AWS_ACCESS_KEY_ID": KEY,
                "AWS_SECRET_ACCESS_KEY": SECRET,
                "AWS_EC2_METADATA_DISABLED": "true",
            },
            **dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), os.devnull),
            **dict.fromkeys(("NO_PROXY", "no_proxy"), "127.0.0.1"),
        }
        for name, value in settings.items():
            patch.setenv(name, value)
        patch.setattr("fsspec.config.conf", {})
        s3fs.S3FileSystem.clear_instance_cache()
        try:
            system = s3fs.S3FileSystem(use_listings_cache=False)
            assert system.s3.meta.endpoint_url == settings["AWS_ENDPOINT_URL"]
            system.mkdir("bucket")
            yield system
        finally:
            s3fs.S3FileSystem.clear_instance_cache()
            moto.stop()
