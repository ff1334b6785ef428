import pytest


def pytest_collection_modifyitems(items):
    """Random grammars are no probability distributions, and narrow beams often leave them no parse."""
    for item in items:
        if item.path.parent.name == "search":
            item.add_marker(
                pytest.mark.filterwarnings("ignore:.*(sum to|left after pruning|diverge)"), append=False
            )
