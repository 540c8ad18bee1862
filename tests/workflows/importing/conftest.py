import pytest

from fieldlog.workflows.importing import ReadOptions, read_experiment


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The experiment in a file of the given text."""
    path = tmp_path_factory.mktemp("read") / "data.csv"

    def call(text, **options):
        path.write_text(text, encoding="utf-8")
        return read_experiment(path, ReadOptions(**options))

    return call


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save
