"""Independent tasks, run here or on a Dask cluster. Dask is imported only if a scheduler is named."""

from __future__ import annotations

import asyncio
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

from bayesrel._version import __version__
from bayesrel.errors import BayesrelWarning, InputError, warn

Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
IDLE_SECONDS = 120.0
"""How long a cluster may be without any worker."""

_POLL_SECONDS = 1.0
_TASKS_PER_THREAD = 3
_WITHOUT = "or leave out scheduler (--scheduler) to work on this machine."

_client: ContextVar[Any] = ContextVar("client", default=None)
# The warning filters belong to a whole process, so a worker's threads take turns.
_turn = threading.Lock()


@contextmanager
def on_cluster(scheduler: Any) -> Iterator[None]:
    """Within this block `run_all` uses the Dask scheduler at this address, or this client. `None` changes
    nothing."""
    if scheduler is None:
        yield
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            f'A scheduler needs Dask, which is not installed. Run pip install "bayesrel[dask]", {_WITHOUT}'
        ) from None
    with ExitStack() as stack:
        if not isinstance(client := scheduler, distributed.Client):
            client = stack.enter_context(_connect(scheduler))
        stack.callback(_client.reset, _client.set(client))
        yield


def run_all(tasks: Iterable[Callable[[], Result]]) -> list[Result]:
    """Their results in order, and their warnings.

    Tasks are taken only as there is room for them. Each carries all that it needs, so one that is lost with
    its worker is simply run again.
    """
    if (client := _client.get()) is None:
        return [task() for task in tasks]
    import distributed

    try:
        outcomes = _gather(client, enumerate(tasks))
    except distributed.KilledWorker:
        raise InputError(
            "Several workers in turn died on the same units. Give each worker 1 GB of memory or more, and "
            f"see their logs, {_WITHOUT}"
        ) from None
    except (OSError, CancelledError, asyncio.CancelledError) as error:
        raise InputError(f"The scheduler was lost on the way. Start it again, {_WITHOUT}") from error
    for _, raised in outcomes:
        for message, category in raised:
            warn(message, category)
    return [result for result, _ in outcomes]


def _connect(address: Any) -> Any:
    import distributed

    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"scheduler must be an address such as tcp://HOST:8786, or a Dask client; got {address!r:.80}."
        )
    try:
        return distributed.Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"No Dask scheduler answered at {address} within {CONNECT_SECONDS:g} seconds. Check the address "
            f"and that it is running, {_WITHOUT}"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot use {address!r:.80} as a scheduler: {error}. Write it as tcp://HOST:PORT."
        ) from None


def _gather(client: Any, tasks: Iterator[tuple[int, Callable[[], Any]]]) -> list[Any]:
    import cloudpickle
    import distributed

    running: dict[Any, int] = {}
    outcomes: dict[int, Any] = {}
    remote, staffed = _for_workers(), time.monotonic()
    try:
        while True:
            if client.status != "running":
                raise ConnectionError
            if threads := sum(client.nthreads().values()):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > IDLE_SECONDS:
                raise InputError(
                    f"The scheduler has had no workers for {IDLE_SECONDS:g} seconds. Start some, {_WITHOUT}"
                )
            for place, task in islice(tasks, max(_TASKS_PER_THREAD * max(threads, 1) - len(running), 0)):
                running[client.submit(remote, __version__, cloudpickle.dumps(task), pure=False)] = place
            if not running:
                return [outcomes[place] for place in range(len(outcomes))]
            with client.as_current(), suppress(TimeoutError):
                distributed.wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED")
            for future in [one for one in running if one.done()]:
                # A result may yet be lost with its worker, and is then waited for again.
                with suppress(TimeoutError):
                    outcome = future.result(CONNECT_SECONDS)
                    if isinstance(outcome, str):
                        raise InputError(
                            f"A worker has {outcome}, and this machine has bayesrel {__version__}. Install "
                            "the same version on every worker."
                        )
                    outcomes[running.pop(future)] = outcome
    finally:
        for future in running:
            future.release()


def _for_workers() -> Callable[[str, bytes], Any]:
    """A local function travels as code, so it also runs on a worker that lacks this package."""

    def bayesrel_task(wanted: str, task: bytes) -> Any:
        try:
            from bayesrel import _version
        except ImportError:
            return "no bayesrel"
        if _version.__version__ != wanted:
            return f"bayesrel {_version.__version__}"
        from bayesrel.numerics.cluster import _run_here

        return _run_here(task)

    return bayesrel_task


def _run_here(task: bytes) -> tuple[Any, list[tuple[str, type[Warning]]]]:
    import cloudpickle

    with _turn, warnings.catch_warnings(record=True, action="always", category=BayesrelWarning) as caught:
        result = cloudpickle.loads(task)()
    return result, [
        (str(one.message), one.category) for one in caught if issubclass(one.category, BayesrelWarning)
    ]
