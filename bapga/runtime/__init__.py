"""Where work runs: threads, processes and Ray, with the clock and the cancellation that it runs by."""
