"""Calls of one function, spread over the workers of a Dask cluster."""

from __future__ import annotations

import hashlib
import itertools
import logging
import pickle
import sys
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

from embodied_swarm import __version__
from embodied_swarm.text import MissionError

R = TypeVar("R")

_CONNECT_TIMEOUT = 10.0
"""Seconds for which a scheduler may stay silent."""
_BACKLOG = 1000
"""Calls that the scheduler holds besides one for each worker. A long sweep would swamp it."""
_ONE_AT_A_TIME = threading.Lock()
"""A worker may have many threads. Runs gain nothing from them, and CasADi is not thread-safe."""


class ClusterError(BrokenExecutor):
    """The cluster left some calls unfinished. The message is a sentence that says why."""


class Cluster:
    """A connection to a scheduler. Get one from `connect`."""

    def __init__(self, address: str, client: Any) -> None:
        self._address, self._client = address, client
        self._find_release, self._task = _portable_functions()
        releases = client.run(self._find_release, on_error="return")
        # A worker that has just been lost answers with an OSError.
        releases = {key: each for key, each in releases.items() if not isinstance(each, OSError)}
        self.workers = len(releases)
        """How many there were at first. Calls wait until there is one."""
        for worker, release in sorted(releases.items()):
            if isinstance(release, Exception):
                raise self._unfit(f"the worker {worker} cannot run our code ({release!r})")
            if release != _release():
                raise self._unfit(f"the worker {worker} has {release}")

    def share(self, value: object) -> Any:
        """An argument that stands for `value` in many calls, and travels to a worker only once."""
        # Scattered data is lost with its worker. The scheduler can run a task again.
        return self._client.submit(bytes, zlib.compress(pickle.dumps(value), 1), pure=False)

    def map(self, function: Callable[..., R], calls: Sequence[tuple[Any, ...]]) -> Iterator[R]:
        """Yields the result for each tuple of arguments as it comes.

        What `share` gave may be the first argument. A lost worker's calls go to another worker.
        """
        from distributed import Future, KilledWorker, as_completed

        lost = ClusterError(f"The scheduler at {self._address} was lost")

        def submit(arguments: tuple[Any, ...]) -> Any:
            if self._client.status != "running":
                raise lost
            shared = arguments[:1] if isinstance(arguments[0], Future) else ()
            call = pickle.dumps((function, arguments[len(shared) :]))
            return self._client.submit(self._task, _release(), call, *shared, pure=False)

        waiting, deadly = map(submit, calls), 0
        running = as_completed(loop=self._client.loop)
        running.update(itertools.islice(waiting, _BACKLOG + self.workers))
        for future in running:
            try:
                lack, answer = future.result()
            except KilledWorker:
                deadly += 1
            except (CancelledError, OSError):
                raise lost from None
            except Exception as error:  # A call's own error is in its answer, so this is Dask's.
                raise self._unfit(f"a worker cannot run our code ({error!r})") from None
            else:
                if lack:
                    raise self._unfit(f"a worker has {lack}")
                result, raised = pickle.loads(answer)
                if raised is not None:
                    raise raised
                yield result
            future.release()
            running.update(itertools.islice(waiting, 1))
        if deadly:
            raise ClusterError(
                f"Worker after worker died in {deadly} of the runs; their memory may be short"
            )

    def _unfit(self, found: str) -> MissionError:
        here = f"{_release()} on Python {sys.version_info.major}.{sys.version_info.minor}"
        cause = f"{found}; every worker needs what is here, {here}"
        return MissionError(f"--cluster {self._address}", None, cause)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Raises `MissionError` if the cluster cannot be used. Leaving cancels what has not begun."""
    if not address.strip():
        raise MissionError("--cluster", None, "give a scheduler's address, as tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        cause = 'it needs Dask, which the extra `cluster` has: pip install "distributed>=2024.1"'
        raise MissionError("--cluster", None, cause) from None
    # Dask logs a traceback for each failure that is reported here in one line.
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        try:
            client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = f"no Dask scheduler answers there ({error})"
            raise MissionError(f"--cluster {address}", None, cause) from None
        try:
            yield Cluster(address, client)
        finally:
            client.close()
    finally:
        logger.setLevel(level)


@cache
def _release() -> str:
    """The version, and a digest of the source, since two checkouts may have the same version."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"embodied_swarm {__version__} (source {digest.hexdigest()[:8]})"


def _portable_functions() -> tuple[Callable[[], str], Callable[..., tuple[str, bytes]]]:
    """Dask sends a nested function as code, so these two need no package where they arrive.

    Their arguments and results are bytes and text, so the scheduler needs none either.
    """

    def find_release() -> str:
        try:
            import embodied_swarm
        except ImportError as error:
            return f"no embodied_swarm that it can import ({str(error).splitlines()[0]})"
        try:
            from embodied_swarm.runner import cluster
        except ImportError:
            return f"embodied_swarm {getattr(embodied_swarm, '__version__', 'of no version')}"
        return cluster._release()

    def task(release: str, call: bytes, *shared: bytes) -> tuple[str, bytes]:
        # A worker may join after the others were checked.
        if (found := find_release()) != release:
            return found, b""
        from embodied_swarm.runner import cluster

        return cluster._serve(call, *shared)

    return find_release, task


def _serve(call: bytes, *shared: bytes) -> tuple[str, bytes]:
    """What this worker lacks for the call, or else the call's pickled result and error."""
    with _ONE_AT_A_TIME:
        try:
            function, arguments = pickle.loads(call)
            arguments = (*map(_unpack, shared), *arguments)
        except ModuleNotFoundError as error:
            return f"no module {error.name}, which the runs need", b""
        try:
            return "", pickle.dumps((function(*arguments), None))
        except Exception as error:
            return "", pickle.dumps((None, error))


@lru_cache(maxsize=4)
def _unpack(shared: bytes) -> object:
    """The same object serves many runs, so that a map's walls are traced once."""
    return pickle.loads(zlib.decompress(shared))
