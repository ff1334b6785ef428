"""A pytest plugin, so that no test passes by not running, or fails for the way that the suite was started.

A run that is given no path skips the tests that are marked `slow`, save in CI, where nothing may be skipped.
"""

import os
import signal
from collections import Counter

import pytest


def pytest_configure(config):
    meaning = "but for its first `keep` cases, it runs only in CI or if pytest is given a path"
    config.addinivalue_line("markers", f"slow(keep=0): {meaning}")
    # A shell starts a background job with SIGINT ignored, and the processes of the tests would inherit that.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(config, items):
    if _in_ci() or config.option.file_or_dir:
        return
    cases_seen = Counter()
    for item in items:
        if slow := item.get_closest_marker("slow"):
            cases_seen[item.function] += 1
            if cases_seen[item.function] > slow.kwargs.get("keep", 0):
                item.add_marker(pytest.mark.skip("being slow (pytest tests)"))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _failed_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _failed_if_skipped_in_ci((yield))


def pytest_terminal_summary(terminalreporter):
    if reasons := Counter(map(_reason, terminalreporter.stats.get("skipped", ()))):
        counted = "; ".join(f"{count} for {reason}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped: {counted}.", yellow=True)


def _in_ci():
    return os.environ.get("CI", "").lower() not in ("", "0", "false")


def _failed_if_skipped_in_ci(report):
    if _in_ci() and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped in CI: {_reason(report)}."
    return report


def _reason(report):
    """What is missing, and how to get it."""
    reason = report.longrepr[2].removeprefix("Skipped: ")
    if reason.startswith("could not import"):
        return "a missing package (pip install -e '.[test-all]')"
    return reason
