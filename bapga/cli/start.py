"""When the command began, from which its time limit counts."""

import time

COMMAND_BEGAN = time.monotonic()
