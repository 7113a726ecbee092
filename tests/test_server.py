"""examples/testbed as radios meet it: real servers on loopback, at ports that the OS picks."""

import json
import re
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack, closing

import numpy as np
import pytest
import zmq

import beambook
from helpers import ROOT, noise

TESTBED = ROOT / "examples/testbed"
ANY_PORT = "tcp://127.0.0.1:*"
PATIENCE_S = 60
ANTENNAS = 8


def command(log, *flags, bind=ANY_PORT):
    return [sys.executable, TESTBED / "server.py", "--bind", bind, "--log", log, *flags]


def launch(stack, line):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = stack.enter_context(subprocess.Popen(line, text=True, **pipes))
    stack.callback(process.kill)
    return process


class Server:
    def __init__(self, stack, log, *flags, bind=ANY_PORT):
        self.stack = stack
        self.log = log
        self.process = launch(stack, command(log, *flags, bind=bind))
        greeting = self.process.stdout.readline()
        assert greeting, self.process.stderr.read()
        self.endpoint = re.match(r"listening on (\S+);", greeting)[1]
        self.context = stack.enter_context(zmq.Context())
        self.socket = self.connect()

    def connect(self, kind=zmq.DEALER, **options):
        socket = self.stack.enter_context(self.context.socket(kind))
        socket.linger = 0
        socket.rcvtimeo = 1000 * PATIENCE_S
        socket.sndtimeo = 1000 * PATIENCE_S
        for name, value in options.items():
            setattr(socket, name, value)
        socket.connect(self.endpoint)
        return socket

    def ask(self, request):
        self.socket.send(request if isinstance(request, bytes) else json.dumps(request).encode())
        return self.socket.recv_json()

    def feed(self, estimates):
        for each in estimates:
            assert self.ask(each)["ok"]

    def query(self, sql, *values):
        with closing(sqlite3.connect(self.log)) as database:
            return database.execute(sql, values).fetchall()

    def logged_times(self, device):
        rows = self.query("SELECT time FROM estimates WHERE device = ? ORDER BY id", device)
        return [row[0] for row in rows]

    def stop(self, number=signal.SIGTERM):
        """Returns what it wrote to stderr."""
        self.socket.close()
        self.process.send_signal(number)
        return self.process.communicate(timeout=PATIENCE_S)[1]


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log.sqlite"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Shared by tests that each use devices of their own."""
    with ExitStack() as stack:
        yield Server(stack, tmp_path_factory.mktemp("shared") / "log.sqlite", "--max-devices", "99")


def channel(tick):
    angle = 0.6 * np.sin(2 * np.pi * tick / 90)
    return np.exp(1j * np.pi * np.arange(ANTENNAS) * np.sin(angle)) + 0.05 * noise(tick, ANTENNAS)


def estimate(device, tick, **changes):
    return {
        "type": "estimate",
        "device": device,
        "time": tick / 100,
        "amplitude": np.abs(channel(tick)).tolist(),
        "phase": np.angle(channel(tick)).tolist(),
        **changes,
    }


def walk(device, count):
    return [estimate(device, tick) for tick in range(count)]


def times_of(estimates):
    return [each["time"] for each in estimates]


def plan(device, **fields):
    return {"type": "plan", "device": device, **fields}


def weights(fields):
    return np.array(fields["amplitude"]) * np.exp(1j * np.array(fields["phase"]))


def codebook(reply):
    return np.transpose([weights(beam) for beam in reply["beams"]])


def plain_planner(estimates, size=1, capacity=10_000):
    planner = beambook.Planner(size, horizon_s=0.1, capacity=capacity, conjugate=True)
    with warnings.catch_warnings(action="ignore", category=beambook.BeambookWarning):
        for each in estimates:
            planner.append(weights(each), each["time"], each.get("segment", ""))
    return planner


def assert_plans_from(server, estimates, size=1):
    newest = estimates[-1]
    now = newest["time"] + 0.05
    reply = server.ask(plan(newest["device"], now=now, risk=True))
    expected = plain_planner(estimates, size).plan(now=now)
    np.testing.assert_allclose(codebook(reply), expected.codebook, atol=1e-6)
    assert reply["expected_db"] == pytest.approx(expected.expected_db, abs=1e-4)
    assert reply["low_db"] == pytest.approx(expected.low_db, abs=1e-4)
    assert reply["status"] == expected.status


def complaint_of(line):
    ended = subprocess.run(line, capture_output=True, text=True, timeout=PATIENCE_S)
    assert ended.returncode != 0
    assert "Traceback" not in ended.stderr
    return ended.stderr


def test_the_beams_reach_the_device_and_are_logged(server):
    estimates = walk("cart", 200)
    server.feed(estimates)
    reply = server.ask(plan("cart"))
    coming = channel(203)
    heard = np.sum(coming * codebook(reply)[:, 0])
    assert abs(heard) ** 2 > 0.7 * np.linalg.norm(coming) ** 2
    assert reply.keys() == {"id", "ok", "beams", "fallback", "warnings"}
    [(logged, newest_time)] = server.query(
        "SELECT reply, time FROM plans JOIN estimates ON estimates.id = newest_estimate "
        "WHERE plans.device = 'cart'"
    )
    assert json.loads(logged)["beams"] == reply["beams"]
    assert newest_time == estimates[-1]["time"]
    assert_plans_from(server, estimates)


def test_a_resent_estimate_is_acknowledged_and_stored_once(server):
    estimates = walk("resender", 20)
    server.feed(estimates)
    for again in (estimates[-1], estimates[3]):
        reply = server.ask(again | {"id": 7})
        assert reply == {"id": 7, "ok": True, "duplicate": True, "warnings": []}
    assert server.logged_times("resender") == times_of(estimates)
    assert_plans_from(server, estimates)


def test_the_planners_warnings_reach_the_radio_every_time(server):
    assert server.ask(estimate("stuck", 0))["warnings"] == []
    for tick in (1, 2):
        [warning] = server.ask(estimate("stuck", tick, time=0))["warnings"]
        assert "time stamp" in warning


def spoilt(**changes):
    return json.dumps(estimate("victim", 50, **changes)).encode()


def with_literal(key, text):
    value = "HERE" if key == "time" else [1] * (ANTENNAS - 1) + ["HERE"]
    return spoilt(**{key: value}).replace(b'"HERE"', text.encode())


BAD_NUMBERS = ["NaN", "Infinity", "-Infinity", "1e999", "true", '"1"', "null", "[1]"]
HUGE_INTEGERS = ["9" * 400, "9" * 5000]
BAD_REQUESTS = [
    (b"", "JSON"),
    (b"hello", "JSON"),
    (spoilt()[:-9], "JSON"),
    (spoilt().replace(b"victim", b"\xff\xfe"), "JSON"),
    (b"[" * 30_000 + b"]" * 30_000, "JSON"),
    (b"[]", "object"),
    (b"{}", "type"),
    (spoilt(type="x" * 5000), "request"),
    (spoilt(type=["plan"]), "type"),
    (spoilt(colour="red"), "colour"),
    (spoilt(id=True), "id"),
    (spoilt(id=2**63), "id"),
    (spoilt(segment=1), "segment"),
    (spoilt().replace(b'"victim"', b"7"), "device"),
    (spoilt().replace(b"victim", b""), "device"),
    (spoilt().replace(b"victim", b"v" * 129), "device"),
    (spoilt().replace(b"victim", rb"\ud800"), "JSON"),
    (spoilt(time=1e300), "time"),
    (spoilt(time=0.001), "backwards"),
    (spoilt(phase=[0]), "8 amplitudes, but 1 phases"),
    (spoilt(amplitude=[], phase=[]), "amplitude"),
    (spoilt(amplitude=[1, 1], phase=[0, 0]), "antennas"),
    (spoilt(amplitude=[0] * ANTENNAS), "all zero"),
    (spoilt(amplitude=[-1] * ANTENNAS), "amplitude"),
    (spoilt(amplitude=[1e308] * ANTENNAS), "amplitude"),
    (spoilt() + b" " * 2**16, "the limit is 65536"),
    (b"x" * 2**22, "the limit is 65536"),
    (plan("nobody"), "no estimate"),
    (plan("victim", now=-1), "before the newest"),
    (plan("victim", now=float("nan")), "now"),
    (plan("victim", risk=1), "risk"),
    *[
        (with_literal(key, text), f"{key}|JSON")
        for key in ("time", "amplitude", "phase")
        for text in BAD_NUMBERS + HUGE_INTEGERS
    ],
]


def test_a_bad_request_gets_an_error_and_changes_nothing(server):
    histories = {device: walk(device, 30) for device in ("victim", "bystander")}
    for estimates in histories.values():
        server.feed(estimates)
    counts = "SELECT (SELECT count(*) FROM estimates), (SELECT count(*) FROM plans)"
    counts_before = server.query(counts)
    for request, cause in BAD_REQUESTS:
        reply = server.ask(request)
        assert reply["ok"] is False, str(request)[:400]
        assert reply["retry"] is False
        assert re.search(cause, reply["error"])
        assert "server failed" not in reply["error"]
        assert len(reply["error"]) <= 300
    assert server.query(counts) == counts_before
    for estimates in histories.values():
        assert_plans_from(server, estimates)


def test_an_error_carries_the_id_of_its_request(server):
    assert server.ask({"id": 12, "type": "dance"})["id"] == 12


def test_a_frame_above_the_backstop_costs_only_its_connection(server):
    socket = server.connect()
    with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as disconnections:
        socket.send(b"x" * (2**22 + 1))
        assert disconnections.poll(1000 * PATIENCE_S)
        socket.disable_monitor()
    assert server.ask(estimate("after the backstop", 0))["ok"]


@pytest.mark.parametrize(
    ("kind", "options", "envelope"),
    [
        (zmq.DEALER, {}, []),
        (zmq.DEALER, {}, [b""]),
        (zmq.REQ, {}, []),
        (zmq.REQ, {"req_correlate": 1, "req_relaxed": 1}, []),
    ],
)
def test_each_kind_of_client_gets_replies_in_its_own_envelope(server, kind, options, envelope):
    socket = server.connect(kind, **options)
    request = json.dumps(estimate("enveloped", 0)).encode()
    for body in ([request], [b""], [request, b"junk"], [b"a", b"b", b"", request], [request]):
        socket.send_multipart([*envelope, *body])
        *returned, reply = socket.recv_multipart()
        assert returned == envelope
        assert json.loads(reply)["ok"] == (body == [request])


def test_a_client_that_never_reads_or_vanishes_blocks_nobody(server):
    deaf = server.connect(rcvhwm=1, rcvbuf=1024)
    junk = json.dumps({"type": "é" * 300}).encode()  # its reply is long enough to fill the buffers
    for _ in range(5000):
        deaf.send(junk)
    deaf.send_json(estimate("deaf", 0))
    while not server.ask(plan("deaf"))["ok"]:
        time.sleep(0.01)
    deaf.send_json(plan("deaf"))
    deaf.close()
    assert server.ask(estimate("listener", 0))["ok"]


def test_a_radio_may_come_back_under_its_routing_id(server):
    for tick in range(2):
        socket = server.connect(routing_id=b"tile A05")
        socket.send_json(estimate("rebooted", tick))
        assert socket.recv_json()["ok"]


def test_an_estimate_is_refused_while_the_log_is_locked(server):
    estimates = walk("locked out", 20)
    server.feed(estimates[:-1])
    with closing(sqlite3.connect(server.log)) as other:
        other.execute("BEGIN IMMEDIATE")
        for request in (estimates[-1], plan("locked out")):
            reply = server.ask(request)
            assert reply["retry"]
            assert "locked" in reply["error"]
    assert_plans_from(server, estimates[:-1])
    assert server.ask(estimates[-1])["duplicate"] is False


def test_a_reader_of_the_log_blocks_nobody(server):
    with closing(sqlite3.connect(server.log)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM estimates").fetchall()
        assert server.ask(estimate("watched", 0))["ok"]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux to limit a file's size")
def test_an_estimate_whose_commit_fails_does_not_stay_in_the_planner(stack, log):
    server = Server(stack, log)
    estimates = walk("cart", 20)
    server.feed(estimates[:-1])
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    for request in (estimate("newcomer", 0), plan("cart"), estimates[-1]):
        assert server.ask(request)["retry"]
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, usual)
    assert server.logged_times("cart") == times_of(estimates[:-1])
    assert "no estimate" in server.ask(plan("newcomer"))["error"]
    assert_plans_from(server, estimates[:-1])
    assert server.ask(estimates[-1])["duplicate"] is False
    assert_plans_from(server, estimates)


def test_every_commit_is_synced(log, monkeypatch):
    monkeypatch.syspath_prepend(TESTBED)
    from log import open_log

    full = 2
    with open_log(log) as opened:
        assert opened._database.execute("PRAGMA synchronous").fetchone()[0] == full


def test_a_killed_server_loses_no_acknowledged_estimate(stack, log):
    histories = {device: walk(device, 300) for device in ("left", "right")}
    requests = [each for pair in zip(*histories.values(), strict=True) for each in pair]
    server = Server(stack, log, "--size", "2")
    in_flight = 50
    acknowledged = 0
    for kill_at in (130, 410):
        for each in requests[acknowledged : acknowledged + in_flight]:
            server.socket.send_json(each)
        while acknowledged < kill_at:
            assert server.socket.recv_json()["ok"]
            server.socket.send_json(requests[acknowledged + in_flight])
            acknowledged += 1
        server.process.kill()
        server.process.wait()
        while server.socket.poll(50):
            assert server.socket.recv_json()["ok"]
            acknowledged += 1
        server.socket.close()

        server = Server(stack, log)
        rows = server.query("SELECT device, time, amplitude, phase FROM estimates ORDER BY id")
        logged = [
            {
                "type": "estimate",
                "device": device,
                "time": stamp,
                "amplitude": np.frombuffer(amplitude, "<f8").tolist(),
                "phase": np.frombuffer(phase, "<f8").tolist(),
            }
            for device, stamp, amplitude, phase in rows
        ]
        assert len(logged) >= acknowledged
        assert logged == requests[: len(logged)]
        for device in histories:
            assert_plans_from(server, [each for each in logged if each["device"] == device], size=2)
        assert server.ask(requests[acknowledged - 1])["duplicate"]

    server.feed(requests[acknowledged:])
    for device, estimates in histories.items():
        assert server.logged_times(device) == times_of(estimates)
        assert_plans_from(server, estimates, size=2)


def test_a_restart_keeps_odd_names_and_odd_clocks(stack, log):
    names = ["'); DROP TABLE estimates; --", "007", "7", "7.0", "a", "a\0b", "../é\n📡", " "]
    odd_clock = [
        *walk("odd clock", 100),
        *[estimate("odd clock", tick, time=tick // 3 * 0.03) for tick in range(102, 130)],
        *[estimate("odd clock", tick, segment="after a pause") for tick in range(170, 220)],
        *[estimate("odd clock", tick, segment="no pause") for tick in range(220, 250)],
        *[estimate("odd clock", tick, segment="rebooted") for tick in range(60)],
    ]
    server = Server(stack, log)
    server.feed(odd_clock)
    server.feed(estimate(name, tick) for tick, name in enumerate(names))
    assert server.stop(signal.SIGINT) == ""
    assert server.process.returncode == 0

    server = Server(stack, log)
    assert_plans_from(server, odd_clock)
    for tick, name in enumerate(names):
        assert server.logged_times(name) == [tick / 100]
        assert_plans_from(server, [estimate(name, tick)])
    assert server.stop(signal.SIGTERM) == ""
    assert server.process.returncode == 0
    assert not log.with_name("log.sqlite-wal").exists()


def test_a_restart_takes_new_options_and_replays_only_what_a_planner_keeps(stack, log):
    estimates = walk("cart", 250)
    server = Server(stack, log, "--capacity", "150")
    server.feed(estimates)
    server.stop()
    assert "horizon_s" in complaint_of(command(log, "--horizon-s", "-1"))

    server = Server(stack, log, "--size", "2")
    expected = plain_planner(estimates[-150:], size=2, capacity=150).plan()
    np.testing.assert_allclose(codebook(server.ask(plan("cart"))), expected.codebook, atol=1e-6)
    assert server.logged_times("cart") == times_of(estimates)
    runs = [json.loads(row[0]) for row in server.query("SELECT options FROM runs ORDER BY id")]
    assert [(run["size"], run["capacity"]) for run in runs] == [(1, 150), (2, 150)]
    assert server.query("SELECT run FROM plans") == [(2,)]
    assert "size is now 2; the log's last run had 1" in server.stop()


def test_devices_and_antennas_are_limited(stack, log):
    server = Server(stack, log, "--max-devices", "2", "--max-antennas", str(ANTENNAS))
    too_wide = estimate("wide", 0, amplitude=[1] * 9, phase=[0] * 9)
    assert "limit of 8" in server.ask(too_wide)["error"]
    assert not server.ask(estimate("silent", 0, amplitude=[0] * ANTENNAS))["ok"]
    server.feed([estimate("first", 0), estimate("second", 0)])
    assert "limit of 2 devices" in server.ask(estimate("third", 0))["error"]
    assert server.ask(estimate("first", 1))["ok"]


def test_a_second_server_on_the_same_log_or_port_is_refused(server, log, tmp_path):
    link = tmp_path / "link.sqlite"
    link.symlink_to(server.log)
    assert "another server is using it" in complaint_of(command(link))
    assert "already in use" in complaint_of(command(log, bind=server.endpoint))
    assert not log.exists()
    assert server.ask(estimate("undisturbed", 0))["ok"]


def test_a_newer_log_and_other_files_are_refused_and_left_alone(server, tmp_path):
    newer = tmp_path / "newer.sqlite"
    server.query("VACUUM INTO ?", str(newer))
    with closing(sqlite3.connect(newer)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
        database.execute("PRAGMA user_version = 2")
    foreign = tmp_path / "foreign.sqlite"
    with closing(sqlite3.connect(foreign)) as database:
        database.execute("CREATE TABLE recipes (name)")
    text = tmp_path / "notes.txt"
    text.write_text("some notes\n" * 100)
    for path, cause in [(newer, "format 2"), (foreign, "another program"), (text, "not a data")]:
        before = path.read_bytes()
        assert cause in complaint_of(command(path))
        assert path.read_bytes() == before


def test_a_missing_pyzmq_names_the_extra():
    code = (
        f"import sys; sys.modules['zmq'] = None; sys.path.insert(0, {str(TESTBED)!r}); "
        "import server"
    )
    assert "[testbed]" in complaint_of([sys.executable, "-c", code])


def test_the_default_endpoint_is_on_loopback():
    usage = subprocess.check_output([sys.executable, TESTBED / "server.py", "--help"], text=True)
    assert "tcp://127.0.0.1:5555" in usage


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    header = subprocess.run(["cc", "-E", "-"], input=b"#include <zmq.h>", capture_output=True)
    if header.returncode != 0:
        pytest.skip("there is no zmq.h; on Debian, install libzmq3-dev")
    program = tmp_path_factory.mktemp("radio") / "radio"
    strict = ["-std=c11", "-Wall", "-Wextra", "-Werror"]
    subprocess.check_call(["cc", *strict, "-o", program, TESTBED / "radio.c", "-lzmq", "-lm"])
    return program


def test_the_c_radio_outlasts_a_stalled_server_and_beats_a_blind_beam(radio, stack, log):
    device = 'cart "7"'
    server = Server(stack, log)
    server.process.send_signal(signal.SIGSTOP)
    process = launch(stack, [radio, server.endpoint, device, "15"])
    assert "resending request 1" in process.stderr.readline()
    server.process.send_signal(signal.SIGCONT)
    printed, complaints = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, complaints

    gain_db, blind_db = map(float, re.findall(r"(-?\d+\.\d) dB", printed))
    assert blind_db + 7 < gain_db < 0
    assert re.search(r"600 estimates: median \S+ ms, 95th percentile \S+ ms", printed)
    assert re.search(r"30 plans: median \S+ ms, 95th percentile \S+ ms", printed)
    assert len(server.logged_times(device)) == 600

    subprocess.run([radio, server.endpoint, device, "1"], check=True, timeout=PATIENCE_S)
    assert len(server.logged_times(device)) == 640
