import importlib
import os

import numpy as np
import pandas as pd
import pytest

from fertutils.sampling import cache
from fertutils.sampling.source import reachable_code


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


def test_an_edit_in_a_subfolder_counts_and_a_comment_does_not(tmp_path, monkeypatch):
    (tmp_path / "nested_model.py").write_text("def run():\n    pass\n")
    (tmp_path / "fast").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    run = importlib.import_module("nested_model").run
    digests = []
    for text in ["SCALE = 2\n", '"""The scale."""\nSCALE = 2  # Two.\n', "SCALE = 3\n"]:
        (tmp_path / "fast" / "moves.py").write_text(text)
        digests.append(cache.source_digest(run))
    assert digests[0] == digests[1] != digests[2]


def test_the_code_of_a_function_includes_what_it_imports_from_fertutils(tmp_path):
    (tmp_path / "model.py").write_text("from fertutils.splines import basis\n")
    code = "".join(reachable_code(tmp_path / "model.py"))
    assert "difference_penalty" in code
    assert "lee_carter" not in code


def test_the_least_recently_used_result_goes_when_the_cache_is_full(folder, monkeypatch):
    monkeypatch.setenv("FERTUTILS_CACHE_GB", "2.5e-6")
    for key in "ab":
        cache.remember(key, lambda key=key: key * 1000)
        for path in folder.glob("fits/*"):  # File times are too coarse to order by themselves.
            os.utime(path, (0, path.stat().st_mtime - 10))
    cache.remember("a", lambda: "lost")
    cache.remember("c", lambda: "c" * 1000)
    assert [cache.remember(key, lambda: "lost")[:4] for key in "acb"] == ["aaaa", "cccc", "lost"]
