"""A relay on loopback that makes a server seem far away, by holding back each request."""

import asyncio
import multiprocessing
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

_HOST = "127.0.0.1"


@contextmanager
def delayed(port: int, seconds: float) -> Iterator[int]:
    """The port of a relay to `port`. In a process of its own, it takes no turns with ours."""
    with socket.create_server((_HOST, 0)) as listener:
        process = multiprocessing.get_context("spawn").Process(
            target=_serve, args=(listener, port, seconds)
        )
        process.start()
        try:
            yield listener.getsockname()[1]
        finally:
            process.kill()
            process.join()


def _serve(listener: socket.socket, port: int, seconds: float) -> None:
    async def serve() -> None:
        server = await asyncio.start_server(partial(_relay, port, seconds), sock=listener)
        await server.serve_forever()

    asyncio.run(serve())


async def _relay(
    port: int, seconds: float, requests: asyncio.StreamReader, client: asyncio.StreamWriter
) -> None:
    replies, server = await asyncio.open_connection(_HOST, port)
    answered = True

    async def pump(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        nonlocal answered
        with suppress(ConnectionError):
            while data := await source.read(1 << 20):
                starts, answered = answered and sink is server, sink is client
                if starts:
                    await asyncio.sleep(seconds)
                sink.write(data)
                await sink.drain()
        sink.close()

    await asyncio.gather(pump(requests, server), pump(replies, client))
