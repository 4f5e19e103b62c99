import asyncio
import shutil
import subprocess

import pytest

from events.mqtt.address import Broker
from events.mqtt.embedded import free_port
from events.mqtt.publisher import Publisher
from events.secrets import read_secret
from models.errors import InputError
from tests.broker_fixtures import needs_mosquitto
from tests.brokers import LocalBroker

needs_tools = pytest.mark.skipif(
    not (shutil.which("openssl") and shutil.which("mosquitto_passwd")),
    reason="needs openssl and mosquitto_passwd",
)


def make_certificate(folder, name):
    subprocess.run(
        f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        f" -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem".split(),
        cwd=folder,
        check=True,
        capture_output=True,
    )


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """A broker with an open port to watch on, and one that wants TLS, a certificate and a login."""
    folder, port = tmp_path_factory.mktemp("secured"), free_port()
    for name in ("server", "client"):
        make_certificate(folder, name)
    subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", "me", "hush"], check=True)
    settings = (
        f"allow_anonymous true\npassword_file {folder}/users\nlistener {port} 127.0.0.1\n"
        f"cafile {folder}/client.pem\ncertfile {folder}/server.pem\nkeyfile {folder}/server.key\n"
        "require_certificate true"
    )
    with LocalBroker(folder, settings) as broker:
        login = {
            "url": f"mqtts://127.0.0.1:{port}",
            "username": "me",
            "password": "hush",
            "ca_file": folder / "server.pem",
            "cert_file": folder / "client.pem",
            "key_file": folder / "client.key",
        }
        yield broker, login


async def greet(address):
    async with Publisher(address) as publisher:
        await publisher.send("greeting", b'"hej"')


@needs_mosquitto
@needs_tools
async def test_tls_with_a_client_certificate_and_a_password(secured):
    broker, login = secured
    watcher = broker.watch("greeting")
    await greet(Broker.from_url(**login))
    assert await asyncio.to_thread(watcher.latest, "greeting") == "hej"


@needs_mosquitto
@needs_tools
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password": "hush-wrong"}, "Not authorized"),
        ({"ca_file": None}, "certificate verify"),
        ({"cert_file": None, "key_file": None}, "cannot connect"),
    ],
)
async def test_a_failed_login_gives_its_cause_and_no_secret(secured, change, cause):
    with pytest.raises(InputError, match=cause) as raised:
        await greet(Broker.from_url(**secured[1] | change))
    assert "hush" not in str(raised.value)


@needs_mosquitto
async def test_publishing_over_a_websocket(tmp_path):
    port = free_port()
    settings = (
        f"allow_anonymous true\nlistener {port} 127.0.0.1\nsocket_domain ipv4\nprotocol websockets"
    )
    with LocalBroker(tmp_path, settings) as broker:
        watcher = broker.watch("greeting")
        await greet(Broker.from_url(f"ws://127.0.0.1:{port}/mqtt"))
        assert await asyncio.to_thread(watcher.latest, "greeting") == "hej"


def test_an_address_never_shows_its_password():
    address = Broker.from_url("mqtt://me:hu%40sh@[::1]")
    assert (address.password, str(address)) == ("hu@sh", "mqtt://[::1]:1883")
    assert "hu@sh" not in repr(address)


@pytest.mark.parametrize("url", ["http://me:hush@x", "mqtt://me:hush@x:y", "mqtt://", "mqtt://[x"])
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="mqtt://HOST:PORT") as raised:
        Broker.from_url(url)
    assert "hush" not in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_secret_file_outranks_the_variable(tmp_path, monkeypatch, encoding):
    (tmp_path / "secret").write_text("från fil\r\n", encoding=encoding)
    monkeypatch.setenv("SECRET", "from variable")
    assert read_secret("SECRET") == "from variable"
    monkeypatch.setenv("SECRET_FILE", str(tmp_path / "secret"))
    assert read_secret("SECRET") == "från fil"
