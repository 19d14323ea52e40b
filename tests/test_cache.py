import importlib

import numpy as np
import pandas as pd
import pytest

from fertutils import cache


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FERTUTILS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_result_is_computed_once_for_each_key():
    assert [cache.remember(key, lambda v=v: v) for key, v in ["a1", "a2", "b3"]] == ["1", "1", "3"]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-3], lambda b: b[:-2] + b"xx"])
def test_a_damaged_result_is_computed_again(folder, damage):
    cache.remember("key", lambda: "old")
    (path,) = folder.glob("fits/*")
    path.write_bytes(damage(path.read_bytes()))
    assert cache.remember("key", lambda: "new") == "new"
    assert cache.remember("key", lambda: "newer") == "new"


def test_a_cache_that_cannot_be_written_does_not_cost_the_result(folder, caplog):
    folder.write_text("a file where the folder should be")
    assert cache.remember("key", lambda: 7) == 7
    assert "could not be cached" in caplog.text


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(b"old")
    with pytest.raises(TypeError):
        cache.write_atomically(path, b"new", None)
    assert [p.read_bytes() for p in tmp_path.iterdir()] == [b"old"]


def test_an_edit_beside_the_function_reaches_the_next_call(tmp_path, monkeypatch):
    (tmp_path / "edited_model.py").write_text("calls = []\ndef run():\n    calls.append(1)\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("edited_model")
    cache.cached(module.run)
    cache.cached(module.run)
    assert len(module.calls) == 1
    (tmp_path / "priors.py").write_text("SCALE = 2\n")
    cache.cached(module.run)
    assert len(module.calls) == 2


def test_fingerprints_follow_contents():
    values = np.arange(2000.0).reshape(50, 40)
    changed = values.copy()
    changed[25, 20] += 1e-9
    assert cache.fingerprint(values) == cache.fingerprint(np.asfortranarray(values))
    assert cache.fingerprint(values) != cache.fingerprint(changed)
    assert cache.fingerprint(pd.DataFrame(values)) != cache.fingerprint(pd.DataFrame(changed))
