import pytest

from deductive.basics.cache import cache_folder


@pytest.mark.parametrize("given", ["", "cache", "./cache", "~/cache"])
def test_a_relative_xdg_cache_home_is_ignored(given, tmp_path, monkeypatch):
    monkeypatch.delenv("DEDUCTIVE_CACHE", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", given)
    assert cache_folder() == tmp_path / ".cache" / "deductive"


def test_an_absolute_xdg_cache_home_is_used(tmp_path, monkeypatch):
    monkeypatch.delenv("DEDUCTIVE_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "deductive"
