"""Rewords the errors that NumPy and SciPy raise when they meet a traced value."""

import traceback

from ._errors import TraceError
from ._symbol import CALLBACK_HINT, INDEX_HINT, STACK_HINT

# For each library, what to write instead.
_LIBRARIES = {
    "numpy.random": "Draw with motes, as in mt.Normal(x, 1).draw()",
    "scipy.stats": "Use the draw() and log_density() of motes' distributions",
    "scipy.special": "Its ufuncs, such as expit and gammaln, can. Write np.logaddexp.reduce(x) "
    "for logsumexp, and np.exp(x) / np.exp(x).sum() for softmax",
}
# By the words of NumPy's message.
_SYMPTOMS = {
    "only integers": INDEX_HINT,
    "used as indices": INDEX_HINT,
    "which has no callable": STACK_HINT,
    "not supported for the input types": STACK_HINT,
    "dtype('O')": f"this function cannot take traced values. {STACK_HINT}. {CALLBACK_HINT}",
}


def clarified(error: Exception) -> Exception | None:
    """A clearer error for one that a model's method raised, if there is one."""
    text = str(error)
    if isinstance(error, TypeError) and ("'Time'" in text or "type Time" in text):
        return TraceError("t is not a number; use t.index, t.time or t.dt")
    if isinstance(error, IndexError) and "too many indices" in text:
        return IndexError(f"{text}; a model's methods see one particle, with no axis of particles")
    cause = error.__cause__ if isinstance(error.__cause__, TraceError) else error
    if isinstance(cause, TraceError):
        for frame, _ in traceback.walk_tb(error.__traceback__):
            for library, advice in _LIBRARIES.items():
                if frame.f_globals.get("__name__", "").startswith(library):
                    return TraceError(
                        f"this function of {library} cannot be traced. {advice}. {CALLBACK_HINT}"
                    )
        return None if cause is error else TraceError(str(cause))
    return next((TraceError(hint) for words, hint in _SYMPTOMS.items() if words in text), None)
