"""Calling libgpart or libgengine through ctypes. Each package has this file as its `_calls`.

ctypes releases the interpreter lock during a call. Python handles signals only while its main
thread runs Python, so that thread hands each call to another, waits, and cancels it on Ctrl-C.
"""

from __future__ import annotations

import ctypes
import logging
import numbers
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar, Union

import numpy as np
from numpy.typing import NDArray

PACKAGE = __name__.partition(".")[0]
SONAME = f"lib{PACKAGE}.so.1"
POLL_SECONDS = 0.02

PathName = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]
Outcome = TypeVar("Outcome")
LogCallback = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p)


class Error(Exception):
    """Any failure: a wrong argument, bad data, or too little memory or disk."""

    __module__ = PACKAGE


def _load() -> ctypes.CDLL:
    bundled = Path(__file__).with_name(SONAME)
    try:
        return ctypes.CDLL(str(bundled) if bundled.exists() else SONAME)
    except OSError as cause:
        raise ImportError(f"{PACKAGE} cannot load its library: {cause}") from None


_library = _load()


def declare(name: str, returns: Any, *takes: Any) -> Any:
    """The library's function of that name, less its prefix."""
    function = _library[f"{PACKAGE}_{name}"]
    function.restype, function.argtypes = returns, takes
    return function


VERSION: str = declare("version", ctypes.c_char_p)().decode()
_create = declare("create", ctypes.c_void_p)
_destroy = declare("destroy", None, ctypes.c_void_p)
_error = declare("error", ctypes.c_char_p, ctypes.c_void_p)
_cancel = declare("cancel", None, ctypes.c_void_p)
_set_log = declare("set_log", None, ctypes.c_void_p, LogCallback, ctypes.c_void_p)


def is_path(value: object) -> bool:
    return isinstance(value, (str, bytes, os.PathLike))


def encode(value: Any, what: str) -> bytes:
    """A string or a path, for C."""
    try:
        text = os.fsencode(value)
    except (TypeError, ValueError):
        raise Error(f"{what} must be text or a path, not {value!r:.80}") from None
    if b"\0" in text:
        raise Error(f"{what} has a NUL character")
    return text


def _spell(value: Any, name: str) -> bytes:
    if isinstance(value, (bool, np.bool_)):
        return b"true" if value else b"false"
    if isinstance(value, numbers.Integral):
        if int(value).bit_length() > 64:
            raise Error(f"{name} is too large")
        return b"%d" % int(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)).encode()
    if not is_path(value):
        raise Error(f"{name} takes a number, text or a truth value, not {value!r:.80}")
    return encode(value, name)


def spell_values(value: Any, name: str) -> list[bytes]:
    """One value, or each of a collection, as it would be typed."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if is_path(value) or isinstance(value, Mapping) or not isinstance(value, Collection):
        return [_spell(value, name)]
    if len(value) == 0:
        raise Error(f"{name} is empty")
    return [_spell(item, name) for item in value]


def option_list(options: Iterable[tuple[str, bytes]]) -> Any:
    """Names and values in turn, as the libraries take them."""
    words = [word for name, value in options for word in (encode(name, "a keyword"), value)]
    return (ctypes.c_char_p * (len(words) + 1))(*words, None)


class Owner:
    """Frees the library's memory once no array is left that lies in it."""

    def __init__(self, address: int, free: Callable[[int], None]) -> None:
        self.address = address
        weakref.finalize(self, free, address).atexit = False

    def array(self, address: int, count: int, dtype: Any) -> NDArray[Any]:
        return np.asarray(_View(self, address, count, dtype))


class _View:
    def __init__(self, owner: Owner, address: int, count: int, dtype: Any) -> None:
        self.owner = owner
        self.__array_interface__ = {
            "version": 3,
            "shape": (count,),
            "typestr": np.dtype(dtype).str,
            "data": (address, False),
        }


def _destroy_if_idle(address: int, lock: threading.Lock) -> None:
    if not lock.locked():  # Else a fork has caught it in the middle of a call.
        _destroy(address)


class Context:
    """One of the library's contexts. Threads take turns with it."""

    def __init__(self) -> None:
        self.address: int = _create()
        if not self.address:
            raise Error("out of memory")
        self.lock = threading.Lock()
        self.process = os.getpid()
        weakref.finalize(self, _destroy_if_idle, self.address, self.lock).atexit = False
        self.messages: list[tuple[int, bytes]] = []
        keep = self.messages.append
        self._log = LogCallback(lambda _, level, text: keep((level, text)))
        _set_log(self.address, self._log, None)

    def check(self, function: Any, *arguments: Any) -> None:
        """Calls a function that takes the context and returns a status."""
        if function(self.address, *arguments) != 0:
            raise Error(_error(self.address).decode(errors="replace"))

    def perform(self, work: Callable[[], Outcome]) -> Outcome:
        """Does `work`, which alone may use the context meanwhile, and passes on its messages."""
        if self.process != os.getpid():
            if self.lock.locked():
                raise Error("another thread was using this graph at the fork; open it again")
            self.process = os.getpid()
        call = _Call(self, work)
        if threading.current_thread() is threading.main_thread():
            call.run_interruptibly()
        else:
            call.run()
        for level, text in call.messages:
            if level:
                warnings.warn(f"{PACKAGE}: {text.decode(errors='replace')}", stacklevel=3)
            else:
                logging.getLogger(PACKAGE).info("%s", text.decode(errors="replace"))
        if call.failures:
            raise call.failures.pop()
        return call.outcomes.pop()


class _Call(Generic[Outcome]):
    def __init__(self, context: Context, work: Callable[[], Outcome]) -> None:
        self.context, self.work = context, work
        self.outcomes: list[Outcome] = []
        self.failures: list[Exception] = []
        self.messages: list[tuple[int, bytes]] = []
        self.guard = threading.Lock()  # Over the next two, so that only this call is cancelled.
        self.running = False
        self.wanted = True
        self.done = threading.Event()

    def run(self) -> None:
        with self.context.lock:
            with self.guard:
                self.running = self.wanted
            try:
                if self.running:
                    self.outcomes.append(self.work())
            except Exception as failure:
                self.failures.append(failure)
            finally:
                with self.guard:
                    self.running = False
                self.messages = self.context.messages[:]
                self.context.messages.clear()
        self.done.set()

    def cancel(self) -> bool:
        """False once the call is no longer running."""
        with self.guard:
            self.wanted = False
            if self.running:
                _cancel(self.context.address)
            return self.running

    def run_interruptibly(self) -> None:
        try:
            try:
                threading.Thread(target=self.run, name=PACKAGE, daemon=True).start()
            except RuntimeError:  # No threads are left, or the interpreter is ending.
                self.run()
            while not self.done.wait(POLL_SECONDS):
                pass
        except BaseException:
            # A second Ctrl-C ends this wait too. The thread then keeps alive all that it uses.
            while self.cancel():
                self.done.wait(POLL_SECONDS)
            raise
