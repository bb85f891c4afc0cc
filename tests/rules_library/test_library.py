import pytest

import rulelang
from rulelang.analysis.files import library_names


@pytest.mark.parametrize("name", library_names())
def test_each_file_is_clean_documents_its_params_and_passes_its_own_tests(name):
    assert rulelang.check(name) == []
    rules = rulelang.load(name)
    assert all(rules.params.doc)
    results = rules.test()
    assert len(results) > 0
    assert results.failures.sum() == []
