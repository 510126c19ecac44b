import os
import platform
import re
import sys
from importlib.util import find_spec

# The tests run side by side, where BLAS threads would only fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

pytest_plugins = ["small_schedules"]

# These have no wheels for Linux on Arm, so the extra "test" leaves them out there.
ON_ARM = (sys.platform, platform.machine()) == ("linux", "aarch64")
WITHOUT_WHEELS = ("stim", "sinter", "pymatching", "stimbposd")
ABSENT = [name for name in WITHOUT_WHEELS if ON_ARM and find_spec(name) is None]


def skipped_if_a_library_is_absent(report):
    """A failed import of such a library, or braidql's refusal for want of it, is a skip."""
    for name in ABSENT if report.failed else ():
        if re.search(rf"No module named \W+{name}\b|the \W+{name}\W+ extra", report.longreprtext):
            report.outcome = "skipped"
            report.longrepr = (report.fspath, None, f"{report.nodeid} needs {name}")
            break
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return skipped_if_a_library_is_absent((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return skipped_if_a_library_is_absent((yield))
