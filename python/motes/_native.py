"""The engine's shared library, and the loop that pulls a job through it."""

import ctypes
import json
import os
import threading
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import TooLargeError
from ._progress import Progress

Floats = NDArray[np.float64]
T = TypeVar("T")

_ARRAY = [ctypes.c_char_p, ctypes.c_void_p, ctypes.c_int64]
_SIGNATURES: dict[str, list[Any]] = {
    "put": _ARRAY,
    "take": _ARRAY,
    "start": [ctypes.c_char_p, ctypes.c_char_p],
    "advance": [],
    "reply": [],
    "stop": [],
    "close": [],
}
_ERRORS: dict[str, type[Exception]] = {"input": ValueError, "memory": TooLargeError}

_loaded: dict[int, ctypes.CDLL] = {}  # by the process that loaded it


def _library() -> ctypes.CDLL:
    """Load at first use, so that a process can fork its workers after importing motes."""
    if not _loaded:
        library = ctypes.CDLL(os.path.join(os.path.dirname(__file__), "_libmotes.so"))
        library.motes_session_open.restype = ctypes.c_int64
        for name, arguments in _SIGNATURES.items():
            function = getattr(library, f"motes_session_{name}")
            function.argtypes, function.restype = [ctypes.c_int64, *arguments], ctypes.c_char_p
        _loaded.setdefault(os.getpid(), library)
    if os.getpid() not in _loaded:
        raise RuntimeError(
            "motes cannot run in a process that was forked after its parent had used motes. Use "
            'the "spawn" start method, as in multiprocessing.get_context("spawn").Pool(), or '
            "start the workers before the first run"
        )
    return _loaded[os.getpid()]


def _close(handle: int) -> None:
    if os.getpid() in _loaded:
        _library().motes_session_close(handle)


@dataclass
class Message:
    """A job's result, or its request to run a piece of a callback model."""

    fields: dict[str, Any]
    arrays: dict[str, Floats]


Responder = Callable[[Message], Mapping[str, ArrayLike]]


class Session:
    """A handle on the engine, which runs one job at a time."""

    def __init__(self) -> None:
        self._handle = _library().motes_session_open()
        self._busy = threading.Lock()
        self.close = weakref.finalize(self, _close, self._handle)

    def run(
        self,
        method: str,
        options: Mapping[str, Any],
        arrays: Mapping[str, ArrayLike],
        finish: Callable[[Message], T],
        *,
        respond: Responder | None = None,
        progress: Progress | None = None,
    ) -> T:
        """Run a job and return `finish` of its result.

        If it stops early, by Ctrl-C or an error, the exception's `result` is `finish` of what
        had been computed.
        """
        _library()
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("this object is already running; give each thread its own")
        started = False
        try:
            self._put(arrays)
            self._call("start", method.encode(), json.dumps(options).encode())
            started = True
            news = self._pull(respond, progress)
            if news["error"]:
                raise _ERRORS.get(news["cause"], RuntimeError)(news["error"])
            return finish(self._read(news))
        except BaseException as error:
            self._call("stop")
            if started and (news := self._advance()).get("sizes"):
                _keep(error, finish(self._read(news)))
            raise
        finally:
            self._busy.release()
            if progress:
                progress.close()

    def _pull(self, respond: Responder | None, progress: Progress | None) -> dict[str, Any]:
        while True:
            news = self._advance()
            if progress:
                progress.show(news["progress"])
            if news["status"] == "done":
                return news
            if news["status"] == "request" and respond:
                self._put(respond(self._read(news)))
                self._call("reply")

    def _advance(self) -> dict[str, Any]:
        return dict(json.loads(_library().motes_session_advance(self._handle)))

    def _call(self, name: str, *arguments: object) -> None:
        if error := getattr(_library(), f"motes_session_{name}")(self._handle, *arguments):
            # Staging an array can fail only for want of memory.
            raise (TooLargeError if name == "put" else RuntimeError)(error.decode())

    def _put(self, arrays: Mapping[str, ArrayLike]) -> None:
        for name, values in arrays.items():
            array = np.require(values, np.float64, "CA")
            self._call("put", name.encode(), array.ctypes.data, array.size)

    def _read(self, news: dict[str, Any]) -> Message:
        arrays = {name: np.empty(size) for name, size in (news["sizes"] or {}).items()}
        for name, array in arrays.items():
            if array.size:
                self._call("take", name.encode(), array.ctypes.data, array.size)
        return Message(news["fields"] or {}, arrays)


def _keep(error: BaseException, result: object) -> None:
    vars(error)["result"] = result
    if isinstance(error, KeyboardInterrupt) and hasattr(error, "add_note"):
        error.add_note("What was computed is in this exception's `result`: sys.last_value.result")


def run(
    method: str,
    options: Mapping[str, Any],
    arrays: Mapping[str, ArrayLike],
    finish: Callable[[Message], T],
    *,
    respond: Responder | None = None,
    progress: Progress | None = None,
) -> T:
    """Run one job in a session of its own."""
    session = Session()
    try:
        return session.run(method, options, arrays, finish, respond=respond, progress=progress)
    finally:
        session.close()


def check_memory(size: float, what: str) -> None:
    """Refuse `size` bytes that NumPy would be granted, and the system could not deliver."""
    if size > 1e8:
        run("check_memory", {"bytes": float(size), "what": what}, {}, lambda _: None)
