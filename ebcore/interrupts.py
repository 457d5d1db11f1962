"""Lets Ctrl-C through while a library call that cannot be interrupted is under way."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def interruptibly(call: Callable[[], T]) -> T:
    """Python handles signals only on the main thread and between calls, so the call is made on another."""
    return begun(call).result()


def begun(call: Callable[[], T]) -> Future[T]:
    """On a thread that does not keep the process alive."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:  # some cancellations are no Exception, and must not leave the waiter waiting
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome
