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
    interruptible = signal.getsignal(signal.SIGINT) is signal.default_int_handler  # not so in a background job
    if interruptible:
        # Nothing is open yet, and an import may swallow KeyboardInterrupt or turn it into another error.
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    gc.disable()  # all that the imports make stays
    from scorefollow import cli

    gc.freeze()
    gc.enable()
    sys.unraisablehook = _interrupt_again
    try:
        if interruptible:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        return cli.main()
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        gc.freeze()  # spares the exit a walk through Numba's objects


def _interrupt_again(unraisable: Any) -> None:
    """Ctrl-C is lost if it falls in a finalizer, or in one of LLVM's callbacks while a kernel loads."""
    if unraisable.exc_type is KeyboardInterrupt:
        threading.Timer(_AGAIN_SECONDS, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


if __name__ == "__main__":
    sys.exit(main())
