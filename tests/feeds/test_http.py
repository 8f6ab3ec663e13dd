import gzip
import logging
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from feeding import case, poll_until, read, study
from gridtop.errors import InputError
from gridtop.feeds.open import open_feed
from gridtop.feeds.sources import http

TOKEN = "s3cret-t0ken-value"


def body(day):
    return f'{{"time": "2020-07-{day:02}", "load.5.p": {day}}}'.encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        self.server.may_answer.wait(20)
        status, headers, content = self.server.answer
        if "ETag" in headers and self.headers["If-None-Match"] == headers["ETag"]:
            status, content = 304, b""
        self.send_response(status)
        for name, value in ({"Content-Length": len(content)} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("GRIDTOP_FEED_TOKEN", raising=False)
    servers = []

    def started(*answer):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answer, server.requests, server.may_answer = answer, [], threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}/now"
        server.handle_error = lambda *_: None
        server.may_answer.set()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield started
    for server in servers:
        server.may_answer.set()
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize(
    ("header", "condition", "value"),
    [
        ("ETag", "If-None-Match", '"1"'),
        ("Last-Modified", "If-Modified-Since", "Wed, 01 Jul 2020 00:00:00 GMT"),
    ],
)
def test_requests_are_conditional_and_only_news_is_given(serve, follow, header, condition, value):
    server = serve(200, {header: value}, body(1))
    feed = follow(server.address)
    assert poll_until(feed, lambda _: len(server.requests) >= 3).of() == [1]
    assert server.requests[-1][condition] == value
    server.answer = 200, {"Content-Encoding": "gzip"}, gzip.compress(body(2))
    assert poll_until(feed, lambda polled: polled.events).of() == [2]


def test_a_silent_server_stalls_nothing_and_is_reported(serve, follow, monkeypatch):
    monkeypatch.setattr(http, "SILENCE_SECONDS", 1.0)
    server = serve(200, {}, body(1))
    server.may_answer.clear()
    feed = follow(server.address, poll_seconds=0.01)
    assert list(feed.poll()) == []
    assert "no answer within 1 s" in poll_until(feed, lambda polled: polled.events).problems[0]
    server.may_answer.set()
    assert poll_until(feed, lambda polled: polled.snapshots).of() == [1]


@pytest.mark.parametrize(("headers", "poll_seconds"), [({}, 30), ({"Retry-After": "60"}, 0.001)])
def test_a_failing_server_is_left_alone_for_a_while(serve, follow, headers, poll_seconds):
    server = serve(503, headers, b"")
    feed = follow(server.address, poll_seconds=poll_seconds)
    assert "503 Service Unavailable" in poll_until(feed, lambda polled: polled.events).problems[0]
    time.sleep(0.05)
    assert (list(feed.poll()), len(server.requests)) == ([], 1)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((401, {}, b""), "401.*GRIDTOP_FEED_TOKEN"),
        ((200, {}, b"<!DOCTYPE html><p>Log in"), "web page"),
        ((200, {"Content-Length": 99}, b"time,load.5.p\n2020-07-01,12"), "request failed"),
        ((200, {"Content-Length": 1 << 40}, b""), "limit"),
        ((302, {"Location": "/now"}, b""), "redirects"),
    ],
)
def test_an_answer_that_is_no_feed_is_named(serve, answer, cause):
    with pytest.raises(InputError, match=cause):
        read(serve(*answer).address)


def test_the_token_goes_to_the_server_and_nowhere_else(serve, follow, monkeypatch, caplog):
    monkeypatch.setenv("GRIDTOP_FEED_TOKEN", TOKEN)
    caplog.set_level(logging.INFO)
    other = serve(200, {}, f"time,load.5.p,{TOKEN}\nkey=hunter22,1,1\n2020-07-01,1,1".encode())
    server = serve(302, {"Location": other.address}, b"")
    feed = follow(f"{server.address}?key=hunter22")
    shown = repr(poll_until(feed, lambda polled: polled.snapshots).events) + feed.label + caplog.text
    assert (server.requests[0]["Authorization"], other.requests[0]["Authorization"]) == (
        f"Bearer {TOKEN}",
        None,
    )
    assert TOKEN not in shown and "hunter22" not in shown


def test_a_password_in_the_address_is_used_and_not_shown(serve, follow):
    server = serve(200, {}, body(1))
    feed = follow(server.address.replace("//", "//me:pw@"))
    assert poll_until(feed, lambda polled: polled.events).of() == [1]
    assert (feed.label, server.requests[0]["Authorization"]) == (server.address, "Basic bWU6cHc=")
    with pytest.raises(InputError) as refusal:
        open_feed(server.address.replace("//", "//me:12/pw@"), study(), live=True)
    assert "pw" not in str(refusal.value)


def test_an_address_with_a_cases_name_gives_whole_cases(serve):
    server = serve(200, {"Last-Modified": "Wed, 01 Jul 2020 12:00:00 GMT"}, case(42).encode())
    polled = read(f"{server.address}.m")
    assert (polled.times, polled.snapshots[0].network.buses.load_mw.sum()) == (["07-01 12:00"], 42)
