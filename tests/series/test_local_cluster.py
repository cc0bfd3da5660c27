"""The command's own cluster is closed to the machine's other users, and its files follow the umask."""

import os
import socket
import ssl
import stat

import psutil
import pytest

from geoseg import segment_series
from geoseg.series.run.cluster import connected, dashboard_of
from tests.series.made import drifting

pytestmark = pytest.mark.slow


def listening():
    """Only this process and its children count, so the test meets nothing but its own cluster."""
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return {each.laddr for one in family for each in one.net_connections() if each.status == "LISTEN"}


def answer_without_credentials(address):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with socket.create_connection(address, timeout=60) as plain, context.wrap_socket(plain) as stream:
        try:
            return stream.recv(1)  # dask greets whoever it accepts
        except (ssl.SSLError, ConnectionError):
            return b""


def test_every_port_asks_for_this_runs_credentials():
    before = listening()
    with connected(None, 1, 1, "spawn") as client:
        assert client.submit(abs, -2).result() == 2 and dashboard_of(client) is None
        [(worker, facts)] = client.scheduler_info()["workers"].items()
        ports = listening() - before
        assert {f"tls://{ip}:{port}" for ip, port in ports} == {
            client.scheduler.address,
            worker,
            facts["nanny"],
        }
        assert {ip for ip, _ in ports} == {"127.0.0.1"}
        assert [answer_without_credentials(address) for address in ports] == [b""] * 3


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_a_batchs_files_and_folders_follow_the_umask(out, umask):
    before = os.umask(umask)
    try:
        series = segment_series(drifting(2, pixel=12))
        series.labels[0].compute()  # so one step is copied from the temporary folder
        series.save(out, plots=False)
    finally:
        os.umask(before)
    modes = {(each.is_dir(), stat.S_IMODE(each.stat().st_mode)) for each in (out, *out.rglob("*"))}
    assert modes == {(True, 0o777 & ~umask), (False, 0o666 & ~umask)}
