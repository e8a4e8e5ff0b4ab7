"""Encrypted connections, to servers that the tests start with certificates of their own."""

import subprocess
from types import SimpleNamespace

import pytest
from databases import PASSWORD, Cluster

VIEW = 'CREATE VIEW "P" AS SELECT ssl::text FROM pg_stat_ssl WHERE pid = pg_backend_pid()'


def certificate(folder, name, *options):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
    command = ["openssl", "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.crt", *options]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)


@pytest.fixture(scope="module", params=["authority", "server"])
def secure(request, cluster, tmp_path_factory):
    """A server whose certificate is for its address alone, and is signed by an authority or by itself."""
    folder = tmp_path_factory.mktemp("tls")
    certificate(folder, "authority")
    certificate(folder, "stranger")
    signed = ["-CA", "authority.crt", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE"]
    certificate(folder, "server", "-addext", "subjectAltName=IP:127.0.0.1", *signed * (request.param == "authority"))
    with Cluster(cluster.programs).running(identity=[folder / "server.crt", folder / "server.key"]) as running:
        database = running.create()
        database.execute(VIEW)
        yield SimpleNamespace(url=database.data, root=folder / f"{request.param}.crt", stranger=folder / "stranger.crt")


@pytest.fixture
def connect(certes, tmp_path):
    """Whether the connection was encrypted, or else the error."""
    base = tmp_path / "base.idp"
    base.write_text("vocabulary V { type T isa string  P(T) }")

    def run(url):
        done = certes.run("query", base, "--data", url, "--query", '{: P("true")}', "--format", "csv")
        assert PASSWORD not in done.stdout + done.stderr
        return "certain" in done.stdout.splitlines()[1:] if done.returncode == 0 else done.stderr

    return run


def test_each_mode_encrypts_but_disable(connect, secure):
    assert connect(secure.url) is True
    assert connect(f"{secure.url}?sslmode=disable") is False
    assert connect(f"{secure.url}?connect_timeout=9&sslmode=require&channel_binding=require") is True
    for mode in ("require", "verify-ca", "verify-full"):
        assert connect(f"{secure.url}?sslmode={mode}&sslrootcert={secure.root}") is True


def test_a_certificate_that_is_not_trusted_is_refused(connect, secure):
    for mode in ("require", "verify-ca", "verify-full"):
        assert "invalid peer certificate" in connect(f"{secure.url}?sslmode={mode}&sslrootcert={secure.stranger}")
    assert "invalid peer certificate" in connect(f"{secure.url}?sslmode=verify-full")
    assert "invalid peer certificate" in connect(f"{secure.url}?sslrootcert=system")


def test_only_verify_full_checks_the_name(connect, secure):
    url = secure.url.replace("127.0.0.1", "localhost") + f"?hostaddr=127.0.0.1&sslrootcert={secure.root}"
    assert connect(f"{url}&sslmode=verify-ca") is True
    assert "not valid for name" in connect(f"{url}&sslmode=verify-full")


def test_the_environment_gives_what_the_url_leaves_out(connect, secure, monkeypatch):
    monkeypatch.setenv("PGSSLMODE", "verify-full")
    monkeypatch.setenv("PGSSLROOTCERT", str(secure.root))
    assert connect(secure.url) is True
    assert connect(f"{secure.url}?sslmode=disable") is False
    assert "invalid peer certificate" in connect(f"{secure.url}?sslrootcert={secure.stranger}")


def test_a_server_without_tls_and_bad_settings(connect, cluster, tmp_path):
    database = cluster.create()
    database.execute(VIEW)
    assert connect(database.data) is False
    for settings, cause in [
        ("sslmode=require", "does not support TLS"),
        ("sslmode=sure", "no such `sslmode`"),
        ("sslmode=verify-ca", "no authority to trust"),
        ("sslmode=require&sslrootcert=system", "use `sslmode=verify-full`"),
        (f"sslmode=verify-ca&sslrootcert={tmp_path}/absent", "cannot read `sslrootcert`"),
        (f"sslmode=verify-ca&sslrootcert={tmp_path}/base.idp", "holds no certificate"),
    ]:
        assert cause in connect(f"{database.data}?{settings}")
