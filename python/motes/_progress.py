"""A progress bar for long runs, shown to people and kept out of logs."""

import sys
import time
import warnings
from typing import Any

_DELAY = 0.5  # seconds


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


class Progress:
    """With `wanted=None`, appears in a terminal or notebook once a run has taken a while."""

    def __init__(self, wanted: bool | None, total: int, label: str, unit: str = "step") -> None:
        if not isinstance(wanted, bool | None):
            raise TypeError(f"progress is {wanted!r}; it must be True, False or None")
        self._wanted = wanted
        self._options = {"total": total, "desc": label, "unit": unit, "leave": bool(wanted)}
        self._due = time.monotonic() + (0 if wanted else _DELAY)
        self._bar: Any = None

    def show(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._wanted is not False and time.monotonic() >= self._due:
            self._wanted = self._wanted or _is_watched()
            if self._wanted:
                self._bar = _new_bar(initial=done, **self._options)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _new_bar(**options: Any) -> Any:
    with warnings.catch_warnings():  # Without ipywidgets tqdm warns, and draws a text bar.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    return tqdm(**options)
