"""General solvers on bapga's model: peers for the benchmarks, and an oracle for the tests."""

from peers.common import PeerResult, Status
from peers.cp_sat_model import cp_sat
from peers.mip_model import time_indexed_mip
from peers.rolling import rolling_window

__all__ = ["PeerResult", "Status", "cp_sat", "rolling_window", "time_indexed_mip"]
