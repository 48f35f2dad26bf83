import pytest


@pytest.fixture(autouse=True, scope="session")
def _a_cache_of_its_own(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WFST_LM_CACHE", str(tmp_path_factory.mktemp("cache")))
        # A test that reaches for the default encoder fails at once, and downloads nothing.
        patch.setenv("WFST_LM_ENCODER", str(tmp_path_factory.mktemp("no-encoder")))
        yield
