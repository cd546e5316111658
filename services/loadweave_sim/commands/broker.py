"""`loadweave broker`: the embedded MQTT broker."""

import argparse
import asyncio
import ssl
import threading
from pathlib import Path

from loadweave import lifetime, logs
from loadweave.errors import InputError
from loadweave.link import Endpoint
from loadweave_aggregator.broker.embedded import EmbeddedBroker
from loadweave_sim.flags import add_setting


def configure(parser: argparse.ArgumentParser) -> None:
    file = {"type": Path, "metavar": "FILE"}
    add_setting(
        parser,
        "--broker-passwords",
        "--password-file",
        required=True,
        help="the password file that the aggregator writes",
        **file,
    )
    add_setting(
        parser,
        "--broker-host",
        "--host",
        default="127.0.0.1",
        metavar="HOST",
        help="the address to listen on",
    )
    add_setting(parser, "--broker-port", "--port", type=int, default=1883, metavar="PORT", help="0 for any")
    add_setting(parser, "--broker-cert", "--cert", help="serve TLS with this PEM certificate chain", **file)
    add_setting(parser, "--broker-key", "--key", help="the certificate's private key", **file)


def run(args: argparse.Namespace) -> int:
    lifetime.follow_parent()
    logs.configure()
    if not 0 <= args.broker_port <= 65535:
        raise InputError(f"--port: is {args.broker_port}; 0 to 65535 would do")
    asyncio.run(_serve(args, _tls(args.broker_cert, args.broker_key), lifetime.stop_signal()))
    return 0


def _tls(cert: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if cert is None:
        if key:
            raise InputError("--key needs --cert")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(cert, key)
    except OSError as error:
        raise InputError(f"cannot use the certificate {cert} with the key {key or cert}: {error}") from None
    return context


async def _serve(args: argparse.Namespace, tls: ssl.SSLContext | None, stopping: threading.Event) -> None:
    broker = EmbeddedBroker(args.broker_passwords)
    port = await broker.start(args.broker_host, args.broker_port, tls)
    print(Endpoint(args.broker_host, port, tls), flush=True)
    await asyncio.to_thread(stopping.wait)
    await broker.stop()
