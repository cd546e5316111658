import subprocess

from loadweave import lifetime

CHILD = """
from loadweave import lifetime
lifetime.follow_parent()
stopping = lifetime.stop_signal()
print("up", flush=True)
stopping.wait(60) and print("stopped cleanly")
"""
PARENT = f"from loadweave import lifetime; child = lifetime.spawn(['-c', {CHILD!r}]); child.wait()"


def test_sigterm_stops_a_child_cleanly():
    with lifetime.spawn(["-c", CHILD], stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == "up\n"
        lifetime.stop(child)
        assert (child.returncode, child.stdout.read()) == (0, "stopped cleanly\n")


def test_a_child_ends_when_its_parent_is_killed():
    with lifetime.spawn(["-c", PARENT], stdout=subprocess.PIPE, text=True) as parent:
        assert parent.stdout.readline() == "up\n"
        parent.kill()
        assert parent.stdout.read() == "stopped cleanly\n"
