"""A function of the user's own, in the form in which it travels to the workers."""

import functools
import pickle
from collections.abc import Callable
from typing import Any


class UserCode(str):
    """The function's name with a hash of its code, which is all that settings show of it. `pickled` is the function."""

    pickled: bytes

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return _unpickled(self.pickled)(*arguments, **keywords)


@functools.lru_cache(maxsize=16)
def _unpickled(data: bytes) -> Callable[..., Any]:
    function: Callable[..., Any] = pickle.loads(data)
    return function
