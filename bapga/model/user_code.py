"""A function of the user's own, in the form in which it travels to the workers."""

import functools
import pickle
import traceback
from collections.abc import Callable
from typing import Any

from bapga.errors import BapgaError, InputError


class UserCode(str):
    """The function's name with a hash of its code, which is all that settings show of it. `pickled` is the function."""

    pickled: bytes

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        function = _unpickled(self.pickled)
        try:
            return function(*arguments, **keywords)
        except BapgaError:
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [f" in line {one.lineno}, in {one.name}" for one in frames if one.filename == frames[0].filename]
            raise InputError(f"{self} raised {error!r}{''.join(own[-1:])}") from error


@functools.lru_cache(maxsize=16)
def _unpickled(data: bytes) -> Callable[..., Any]:
    function: Callable[..., Any] = pickle.loads(data)
    return function
