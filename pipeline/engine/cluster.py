"""Credits shards on a Dask cluster whose workers share the run's storage."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

from pipeline.engine.shards import Shard
from pipeline.errors import NitroledgerError
from pipeline.fingerprint import package_sha256
from pipeline.runs.parts import Hashes, PartWriter

_PATIENCE_S = 20


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise NitroledgerError("--scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise NitroledgerError(f"No Dask scheduler answers at {address}. Check the address.") from cause
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except TimeoutError:
            raise NitroledgerError(f"The scheduler at {address} has no workers. Start one.") from None
        yield client


def write_shards(client: Any, writer: PartWriter, shards: list[Shard]) -> Generator[Hashes, None, None]:
    """Dask gives the shard of a worker that dies to another."""
    from distributed import KilledWorker, as_completed

    futures = [client.submit(_on_worker, writer, shard, package_sha256(), pure=False) for shard in shards]
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    except KilledWorker as cause:
        raise NitroledgerError("Workers kept dying on one shard. Give each at least 3 GiB and one thread.") from cause
    finally:
        client.cancel(futures)


def _on_worker(writer: PartWriter, shard: Shard, expected_sha256: str) -> Hashes:
    if package_sha256() != expected_sha256:
        raise NitroledgerError("A worker has another build of nitroledger. Install the same one on every machine.")
    if not writer.data.is_dir():
        raise NitroledgerError(f"A worker cannot see {writer.data}. Put --out on storage that all share, at one path.")
    return writer.write_shard(shard)
