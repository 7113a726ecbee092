"""Serve a planner for each device over ZeroMQ. docs/live.md gives the protocol."""

import argparse
import logging
import signal
import sqlite3
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

import beambook
import protocol
from devices import Devices, Limits, Options
from log import Log, UnusableLog, open_log

try:
    import zmq
except ModuleNotFoundError:
    sys.exit("the server needs pyzmq; in beambook's folder, run: pip install '.[testbed]'")

QUEUED_REQUESTS = 16  # of one connection; further ones wait at the radio
QUEUED_REPLIES = 256  # for one connection; further ones are dropped, so that nobody else waits
POLL_MS = 100  # between looks at the signal to stop
LINGER_MS = 200  # for the last replies to leave

logger = logging.getLogger("server")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--bind",
        default="tcp://127.0.0.1:5555",
        metavar="ENDPOINT",
        help="there is no authentication or encryption; the port * is any free one (%(default)s)",
    )
    parser.add_argument(
        "--log", type=Path, default="testbed.sqlite", help="created, or resumed (%(default)s)"
    )
    parser.add_argument("--max-devices", type=int, default=32, metavar="N", help="(%(default)s)")
    parser.add_argument(
        "--max-antennas", type=int, default=256, metavar="N", help="of a device (%(default)s)"
    )
    planner = parser.add_argument_group(
        "planner", "An option that is left out stays as in the log's last run."
    )
    planner.add_argument("--size", type=int, help=f"the number of beams ({Options.size})")
    planner.add_argument(
        "--horizon-s", type=float, help=f"how long the beams must last ({Options.horizon_s})"
    )
    planner.add_argument(
        "--delay-s", type=float, help=f"the time before they are used ({Options.delay_s})"
    )
    planner.add_argument(
        "--capacity", type=int, help=f"the estimates in a planner's memory ({Options.capacity})"
    )
    planner.add_argument(
        "--constraint",
        choices=["total", "per_antenna", "phase_only"],
        help=f"on each beam ({Options.constraint})",
    )
    arguments = parser.parse_args()
    if arguments.max_devices < 1:
        parser.error("--max-devices must be at least 1")
    if not 1 <= arguments.max_antennas <= protocol.MOST_ANTENNAS:
        parser.error(f"--max-antennas must be from 1 to {protocol.MOST_ANTENNAS}")
    return arguments


def resume(log: Log, arguments: argparse.Namespace) -> Devices:
    logged = log.last_options()
    flags = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    given = {name: value for name, value in flags.items() if value is not None}
    options = Options(**(logged | given))
    limits = Limits(devices=arguments.max_devices, antennas=arguments.max_antennas)
    widest_estimate = np.full(limits.antennas, 1 + 1j)
    options.new_planner().append(widest_estimate, 0.0)  # bad options fail now, not at a radio
    devices = Devices(log, options, limits)
    # This commit also syncs any that a killed server wrote, before a resend of it is acknowledged.
    log.add_run(asdict(options))
    for name, value in given.items():
        if name in logged and value != logged[name]:
            logger.warning("%s is now %s; the log's last run had %s", name, value, logged[name])
    return devices


@contextmanager
def listen(endpoint: str) -> Iterator[zmq.Socket]:
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.maxmsgsize = protocol.MAX_FRAME_BYTES
        socket.rcvhwm = QUEUED_REQUESTS
        socket.sndhwm = QUEUED_REPLIES
        socket.linger = LINGER_MS
        socket.router_handover = True  # a radio that lost power may come back under its routing id
        try:
            socket.bind(endpoint)
        except zmq.ZMQError as error:
            sys.exit(f"cannot listen on {endpoint}: {error}")
        yield socket


def answer(devices: Devices, body: list[bytes]) -> protocol.Reply:
    try:
        return devices.answer(protocol.parse(body))
    except (protocol.Refusal, beambook.InputError) as error:
        return protocol.failure(str(error))
    except sqlite3.Error as error:
        logger.error("cannot use the log: %s", error)
        return protocol.failure(f"the server cannot use its log: {error}", retry=True)
    except Exception as error:  # a fault with one device must not end the service of the others
        logger.exception("a request failed")
        return protocol.failure(f"the server failed: {error!r}")


def serve(socket: zmq.Socket, devices: Devices, stop: threading.Event) -> None:
    while not stop.is_set():
        if socket.poll(POLL_MS):
            message = protocol.unwrap(socket.recv_multipart())
            reply = {"id": protocol.id_of(message.body), **answer(devices, message.body)}
            socket.send_multipart([*message.envelope, protocol.encode(reply).encode()])


def main() -> None:
    arguments = parse_arguments()
    logging.basicConfig(format="%(asctime)s %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    try:
        with listen(arguments.bind) as socket, open_log(arguments.log) as log:
            devices = resume(log, arguments)
            endpoint = socket.getsockopt_string(zmq.LAST_ENDPOINT)
            print(f"listening on {endpoint}; devices in the log: {len(devices)}", flush=True)
            serve(socket, devices, stop)
    except (UnusableLog, sqlite3.Error) as error:
        sys.exit(f"cannot use the log {arguments.log}: {error}")
    except beambook.InputError as error:
        sys.exit(f"cannot start the planners: {error}")


if __name__ == "__main__":
    main()
