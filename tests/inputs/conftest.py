import pytest

from heatshift.config.inputs import InputFile
from heatshift.errors import InputError


@pytest.fixture
def file(tmp_path):
    """Write text or bytes, and give the input that names the file."""

    def write(content, name="data.csv", **settings):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return InputFile(path=str(tmp_path / name), **settings)

    return write


@pytest.fixture
def layer(file):
    """As `file`, for a table whose coordinates are in UTM zone 32."""
    return lambda content, name="data.csv", **settings: file(content, name, **{"crs": "EPSG:25832", **settings})


@pytest.fixture
def refusal():
    """The message with which a reader refuses its arguments."""

    def message(reader, *arguments):
        with pytest.raises(InputError) as caught:
            reader(*arguments)
        return str(caught.value)

    return message
