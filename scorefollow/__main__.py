"""The process's entry. It imports little, so that it has Ctrl-C in hand before the slow imports begin."""

import _thread
import gc
import os
import signal
import sys
import threading
from typing import Any

_INTERRUPTED = 130
_AGAIN_SECONDS = 0.02


def main() -> int:
    # Ctrl-C is ignored in a background job, and a hang-up under nohup.
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) is not signal.SIG_IGN]
    # Nothing is open yet, and an import may swallow KeyboardInterrupt or turn it into another error.
    _handle(numbers, lambda *_: os._exit(_INTERRUPTED))
    gc.disable()  # all that the imports make stays
    from scorefollow import cli

    gc.freeze()
    gc.enable()
    sys.unraisablehook = _interrupt_again
    try:
        _handle(numbers, signal.default_int_handler)  # so that each of them closes what has been opened
        return cli.main()
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        _handle(numbers, signal.SIG_IGN)
        gc.freeze()  # spares the exit a walk through Numba's objects


def _handle(numbers: list[int], handler: Any) -> None:
    for number in numbers:
        signal.signal(number, handler)


def _interrupt_again(unraisable: Any) -> None:
    """Ctrl-C is lost if it falls in a finalizer, or in one of LLVM's callbacks while a kernel loads."""
    if unraisable.exc_type is KeyboardInterrupt:
        threading.Timer(_AGAIN_SECONDS, _thread.interrupt_main, [signal.SIGTERM]).start()
    else:
        sys.__unraisablehook__(unraisable)


if __name__ == "__main__":
    sys.exit(main())
