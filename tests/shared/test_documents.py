import gzip

import pytest

from loadweave.documents import read_document
from loadweave.errors import InputError


@pytest.fixture
def load(tmp_path):
    def write_and_read(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_document(tmp_path / name)

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [("a.json", '{"id": "Müller"}\r\n'), ("a.YML", "id: Müller\r\n"), ("a.txt", "id: Müller")],
)
def test_encodings(load, caplog, name, text, encoding):
    assert load(name, text.encode(encoding)) == {"id": "Müller"}
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_gzip_and_escaped_colons(load):
    assert load("a.json.gz", gzip.compress(rb'{"at": "7\u003a00"}')) == {"at": "7:00"}


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("window: [19:00, 7:00, 24:00]", {"window": ["19:00", "7:00", "24:00"]}),
        ("[{id: no}, {id: 007}, {id: 1.10}]", [{"id": "no"}, {"id": "007"}, {"id": "1.10"}]),
        ("start: 2026-01-15 12:00:00+11:00", {"start": "2026-01-15 12:00:00+11:00"}),
        ("[1e-3, -.5, 12, true, null]", [0.001, -0.5, 12, True, None]),
        ("a:\n\u00a0\u00a0b:\u00a01", {"a": {"b": 1}}),
        ("- &car {a: 1, b: 2}\n- {<<: *car, b: 3}", [{"a": 1, "b": 2}, {"a": 1, "b": 3}]),
    ],
)  # fmt: skip
def test_yaml_means_what_was_typed(load, text, data):
    assert load("a.yaml", text) == data


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"a": 1,\n "b": }', "a.json: line 2, column 7"),
        ("a.json", '{"a": [1,]}', "remove the comma"),
        ("a.json", '// prices\n{"a": 1}', "no comments"),
        ("a.json", "{“a”: 1}", "straight double quotes"),
        ("a.json", '{"a": [1', "ends too soon"),
        ("a.json", '[{"id": "h1", "pv_kw": 1, "pv_kw": 2}]', "'pv_kw' is given twice in 'h1'"),
        pytest.param("a.json", "[" * 100_000, "nested too deeply", id="deep"),
        ("a.json", " \n", "is empty"),
        ("a.yaml", "a: 1\nb: 2\na: 3", "line 3, column 1.*'a' is given twice"),
        ("a.yaml", "a:\n\tb: 1", "line 2, column 1.*use spaces"),
        ("a.yaml", "a: 1\n---\na: 2", "2 YAML documents"),
        ("a.yaml", "a: !car 1", "line 1, column 4"),
    ],
)
def test_refusals(load, name, text, message):
    with pytest.raises(InputError, match=message):
        load(name, text)
