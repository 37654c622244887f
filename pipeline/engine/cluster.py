"""Credits shards on a Dask cluster whose workers share the run's storage."""

import logging
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

from pipeline.engine.shards import Shard
from pipeline.errors import NitroledgerError
from pipeline.fingerprint import package_sha256

_PATIENCE_S = 20
_POLL_S = 0.25
Written = TypeVar("Written", covariant=True)


class ShardWriter(Protocol[Written]):
    @property
    def data(self) -> Path: ...

    def write_shard(self, shard: Shard) -> Written: ...


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise NitroledgerError("--scheduler needs Dask. Run: pip install distributed") from None
    # Dask logs a traceback for each connection that it loses. Our own message says what matters.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise NitroledgerError(f"No Dask scheduler answers at {address}. Check the address.") from cause
    try:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except TimeoutError:
            raise NitroledgerError(f"The scheduler at {address} has no workers. Start one.") from None
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)


def write_shards(client: Any, writer: ShardWriter[Written], shards: list[Shard]) -> Generator[Written, None, None]:
    """Have the workers write the shards, and yield each result. Dask gives a dead worker's shard to another."""
    from distributed import KilledWorker

    futures: list[Any] = []
    try:
        _check_connection(client)
        futures = [client.submit(_on_worker, writer, shard, package_sha256(), pure=False) for shard in shards]
        for future in _as_completed(client, futures):
            yield future.result()
    except KilledWorker as cause:
        raise NitroledgerError("Workers kept dying on one shard. Give each at least 3 GiB and one thread.") from cause
    except CancelledError as cause:
        raise _scheduler_lost() from cause
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.cancel(futures)


def _as_completed(client: Any, futures: list[Any]) -> Iterator[Any]:
    """Yield the futures as they finish. Dask's own would wait for ever on a cluster with no workers left."""
    waiting, worker_seen_s = set(futures), time.monotonic()
    while waiting:
        _check_connection(client)
        done = {future for future in waiting if future.done()}
        yield from done
        waiting -= done
        if done or _has_workers(client):
            worker_seen_s = time.monotonic()
        elif time.monotonic() - worker_seen_s > _PATIENCE_S:
            raise NitroledgerError(
                f"The cluster's last worker stopped, and none came within {_PATIENCE_S} s. Nothing was written. "
                "Start a worker, with at least 3 GiB, and credit the fleet again."
            )
        time.sleep(0 if done else _POLL_S)


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.sync(client.scheduler.ncores, callback_timeout=_PATIENCE_S))
    except (OSError, AttributeError) as cause:  # a client that has lost its scheduler holds None for it
        raise _scheduler_lost() from cause


def _check_connection(client: Any) -> None:
    if client.status != "running":
        raise _scheduler_lost()


def _scheduler_lost() -> NitroledgerError:
    return NitroledgerError(
        "The Dask scheduler stopped answering, and nothing was written. Restart it, and credit the fleet again."
    )


def _on_worker(writer: ShardWriter[Written], shard: Shard, expected_sha256: str) -> Written:
    if package_sha256() != expected_sha256:
        raise NitroledgerError("A worker has another build of nitroledger. Install the same one on every machine.")
    if not writer.data.is_dir():
        raise NitroledgerError(f"A worker cannot see {writer.data}. Put --out on storage that all share, at one path.")
    return writer.write_shard(shard)
