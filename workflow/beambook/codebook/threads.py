"""One BLAS thread while a design runs.

Designs are many small products, and NumPy and SciPy each bring a thread pool that spins while the
other works. One thread is faster here, and gives the same numbers on any number of cores.
"""

import functools
import threading

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import LibController, ThreadpoolController


@functools.cache
def _libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SingleThread:
    """Holds BLAS to one thread until the last user, in any Python thread, has left."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.saved: list[tuple[LibController, int]] = []

    def __enter__(self) -> None:
        with self.lock:
            if self.users == 0:
                self.saved = [(each, n) for each in _libraries() if (n := each.num_threads) != 1]
                for library, _ in self.saved:
                    library.set_num_threads(1)
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                for library, count in self.saved:
                    library.set_num_threads(count)


single_thread = _SingleThread()
