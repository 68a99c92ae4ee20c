"""General solvers on bapga's model: peers for the benchmarks, and an oracle for the tests."""

from peers.common import PeerResult
from peers.cp_sat_model import cp_sat
from peers.mip_model import time_indexed_mip

__all__ = ["PeerResult", "cp_sat", "time_indexed_mip"]
