import io
import sys

import pytest
from language.judges import refusal

from braidql.errors import BraidqlError
from braidql.language import load_program, parse
from braidql.language.source import decode, read_text

TEXT = "# Zürich – test\nRZ(-pi/2) q0\nCNOT q0 q1\n"
ENCODINGS = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_unicode_encodings(encoding, mark, line_end):
    assert decode((mark + TEXT.replace("\n", line_end)).encode(encoding), "f") == TEXT


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", ["", "H 0", "# 一二三四五六七八九十百千万\nH 0"])
def test_short_and_foreign_text_without_a_mark(text, encoding):
    assert decode(text.encode(encoding), "f") == text


def test_windows_code_page():
    assert decode(TEXT.encode("cp1252") + b"\x1a", "f") == TEXT


@pytest.mark.parametrize(
    "pasted",
    [
        "\ufeffRZ(-pi/2) q0\nCNOT q0 q1",
        "RZ(\u2212pi/2)\xa0q0\r\nCNOT\u2009q0\tq\u200b1\u200e",
        "rz（\u2013π/2） Q0\u2028cnot Q0，Q1",
    ],
)
def test_pasted_text_reads_as_the_clean_one(pasted):
    assert parse(pasted) == parse(TEXT)


def test_lines_are_counted_alike_with_any_line_end():
    assert refusal("H 0\r\nH 0\rH x").startswith("<program>:3:3:")


@pytest.mark.parametrize(
    "data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", bytes(64), b"\xff\xfeH", bytes(range(256))]
)
def test_binary_data(data):
    with pytest.raises(BraidqlError, match="'f' is not a text file"):
        decode(data, "f")


def test_unreadable_paths(tmp_path):
    (tmp_path / "pair.braid").write_text("H q0")
    with pytest.raises(BraidqlError, match=r"no file .* did you mean 'pair.braid'"):
        read_text(tmp_path / "pair.brad")
    with pytest.raises(BraidqlError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(BraidqlError, match="cannot read"):
        read_text("a\0b")
    with pytest.raises(BraidqlError, match="limit of 3 bytes"):
        read_text(tmp_path / "pair.braid", limit=3)
    assert read_text(tmp_path / "pair.braid", limit=4) == "H q0"


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    program = load_program("-")
    assert (program, program.name) == (parse(TEXT), "<stdin>")
    monkeypatch.setattr(sys, "stdin", io.StringIO(TEXT))
    with pytest.raises(BraidqlError, match="limit of 5 bytes"):
        read_text("-", limit=5)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.braid", "H q0"),
        ("a.txt", "H q0"),
        ("a.STIM", "H_XZ[tag] 0"),
        ("a.qasm", "qreg q[1]; h q;"),
        ("a.qasm", "qubit q; h q;"),
        ("a", "// note\n OPENQASM 2.0; qreg q[1]; h q;"),
        ("a", "/* note */ OPENQASM 3; qubit q; h q;"),
    ],
)
def test_the_format_follows_the_suffix_or_header(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert load_program(tmp_path / name).operations == parse("H q0").operations


@pytest.mark.parametrize(
    ("module", "extra", "format", "text"),
    [("stim", "stim", "stim", "H 0"), ("openqasm3.parser", "qasm3", "qasm", "OPENQASM 3;")],
)
def test_a_missing_extra_is_named(monkeypatch, module, extra, format, text):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install "braidql[{extra}]"' in refusal(text, format=format)


def test_linux_on_arm_is_told_that_stim_must_be_built(monkeypatch):
    monkeypatch.setitem(sys.modules, "stim", None)
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    assert "install a C++ compiler first" in refusal("H 0", format="stim")


@pytest.mark.parametrize("separator", "\x85\u2028\u2029")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.braid", "H 0 # not{0}X 0\nS 0{0}Y 0"),
        ("a.stim", "H 0 # not{0}X 0\nS 0{0}Y 0"),
        ("a.qasm", "OPENQASM 2.0; qreg q[1]; h q; // not{0}x q;\ns q;{0}y q;"),
        ("a.qasm", "OPENQASM 3.0; qubit q; h q; // not{0}x q;\ns q;{0}y q;"),
    ],
)
def test_an_unseen_line_end_never_ends_a_comment(tmp_path, name, text, separator):
    (tmp_path / name).write_text(text.format(separator), encoding="utf-8")
    with pytest.warns(UserWarning, match=rf"U\+{ord(separator):04X} is still part of this comment"):
        program = load_program(tmp_path / name)
    assert [gate.name for gate in program.operations] == ["H", "S", "Y"]


@pytest.mark.parametrize(
    ("format", "text"),
    [("braid", ""), ("braid", "# H 0\n"), ("stim", " "), ("qasm", "OPENQASM 3;")],
)
def test_an_empty_program_is_warned_of(format, text):
    with pytest.warns(UserWarning, match="holds no operations"):
        assert parse(text, format=format).warnings
