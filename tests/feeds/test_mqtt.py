"""Against a real broker, on loopback."""

import getpass
import os
import shutil
import socket
import subprocess
import time

import pytest
from feeding import poll_until, read, study
from gridtop.decode import limits
from gridtop.errors import InputError
from gridtop.feeds.open import open_feed

publish = pytest.importorskip("paho.mqtt.publish")
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
pytestmark = pytest.mark.skipif(not MOSQUITTO, reason="mosquitto is not installed")


class Broker:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.folder, self.process = folder, None
        self.address = f"mqtt://127.0.0.1:{self.port}/grid/#"

    def start(self, settings="allow_anonymous true"):
        config = self.folder / "mosquitto.conf"
        config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.process = subprocess.Popen([MOSQUITTO, "-c", config], stderr=subprocess.DEVNULL)
        while True:
            assert self.process.poll() is None
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.02)

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def send(self, *days, **options):
        payloads = [f'{{"time": "2020-07-{day:02}", "load.5.p": {day}}}' for day in days]
        publish.multiple(
            [("grid/now", each, 1, True) for each in payloads], "127.0.0.1", self.port, **options
        )


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.delenv("GRIDTOP_FEED_TOKEN", raising=False)
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


def test_a_feed_outlives_its_broker(broker, follow):
    feed = follow(broker.address)
    assert "cannot connect" in poll_until(feed, lambda polled: polled.events).problems[0]
    broker.start()
    broker.send(1)
    assert poll_until(feed, lambda polled: polled.snapshots).of() == [1]
    broker.send(2, 77, 2, 3)
    polled = poll_until(feed, lambda polled: len(polled.snapshots) == 2)
    assert polled.of() == [2, 3] and "topic 'grid/now': line 1" in polled.problems[0]
    broker.stop()
    assert "lost" in poll_until(feed, lambda polled: polled.events).problems[0]
    broker.start()
    broker.send(4)
    assert poll_until(feed, lambda polled: polled.snapshots).of() == [4]


def test_past_the_limit_on_rate_the_oldest_messages_are_dropped_and_counted(broker, follow, monkeypatch):
    monkeypatch.setattr(limits, "MESSAGES_A_POLL", 2)
    broker.start()
    broker.send(1)
    feed = follow(broker.address)
    poll_until(feed, lambda polled: polled.snapshots)
    broker.send(*range(2, 30))
    time.sleep(0.3)
    polled = poll_until(feed, lambda polled: 29 in polled.of())
    assert "dropped" in polled.problems[0]


def test_the_token_is_the_password_and_what_is_retained_is_what_the_feed_holds(broker, monkeypatch):
    tool = shutil.which("mosquitto_passwd") or pytest.skip("mosquitto_passwd is not installed")
    subprocess.run([tool, "-c", "-b", broker.folder / "users", "me", "s3cret"], check=True)
    broker.start(f"password_file {broker.folder / 'users'}")
    broker.send(1, 2, auth={"username": "me", "password": "s3cret"})
    with pytest.raises(InputError, match="refused the connection") as refusal:
        read(broker.address.replace("//", "//me:wr0ng@"))
    assert "wr0ng" not in str(refusal.value)
    monkeypatch.setenv("GRIDTOP_FEED_TOKEN", "s3cret")
    assert read(broker.address.replace("//", "//me@")).of() == [2]


def test_tls_needs_a_certificate_that_is_trusted(broker, monkeypatch):
    tool = shutil.which("openssl") or pytest.skip("openssl is not installed")
    key, certificate = broker.folder / "key.pem", broker.folder / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [tool, *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    broker.start(f"allow_anonymous true\nkeyfile {key}\ncertfile {certificate}")
    broker.send(1, tls={"ca_certs": str(certificate)})
    with pytest.raises(InputError, match="certificate"):
        read(broker.address.replace("mqtt", "mqtts"))
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert read(broker.address.replace("mqtt", "mqtts")).of() == [1]


@pytest.mark.parametrize("topic", ["", "a/#/b", "a+", "a%00"])
def test_an_address_needs_a_topic(broker, topic):
    with pytest.raises(InputError, match="topic"):
        open_feed(broker.address.replace("grid/#", topic), study(), live=True)
