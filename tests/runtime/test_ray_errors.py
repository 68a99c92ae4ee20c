import pickle

from bapga.runtime.ray_errors import NOT_A_NODE, RayUnusableError, error_summary


def test_every_line_of_a_message_is_kept():
    text = "Version mismatch: The cluster was started with:\n    Python: 3.11.7\nThis process has:\n    Python: 3.11.2"
    assert error_summary(text).endswith("started with: Python: 3.11.7 This process has: Python: 3.11.2")


def test_a_tracebacks_frames_are_left_out():
    text = """\x1b[36mray::IslandActor.prepare()\x1b[39m (pid=7)
Traceback (most recent call last):
  File "/somewhere/pip.py", line 3, in install
    await check_output_cmd(command)
          ^^^^^^^^^^^^^^^^^^^^^^^^^
SubprocessCalledProcessError: failed with the following details.
Last 50 lines of stdout:
    ERROR: No matching distribution found for numba
"""
    assert error_summary(text) == (
        "ray::IslandActor.prepare() (pid=7) SubprocessCalledProcessError: failed with the following details. "
        "Last 50 lines of stdout: ERROR: No matching distribution found for numba"
    )


def test_a_very_long_message_keeps_both_ends():
    summary = error_summary(f"what failed {'x ' * 5000}why it did")
    assert summary.startswith("what failed")
    assert summary.endswith("why it did")
    assert len(summary) < 1300


def test_a_node_of_another_cluster_is_named_as_the_cause():
    text = "No node info found matching attributes: '' when trying to resolve node to connect to."
    assert error_summary(text) == NOT_A_NODE


def test_the_error_survives_pickling():
    error = RayUnusableError("head:6379", "it is busy", "after waiting 3 s, ")
    assert (
        str(pickle.loads(pickle.dumps(error)))
        == "after waiting 3 s, the Ray cluster at head:6379 cannot be used: it is busy"
    )
