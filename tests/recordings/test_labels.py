import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.labels import read_labels

LABELS = [(1.5, 3.0, "Tür auf"), (64.25, 66.0, "wave, big")]
CLEAN = 'start,end,label\n1.5,3,Tür auf\n64.25,66,"wave, big"\n'


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.partition("\n")[2].encode(),
        "My gestures;;\n\nStart (s);End (s);Label\n1,5;3;Tür auf\n;;\n64,25;66;wave, big".encode(),
        "name\tnote\tend_s\tstart_s\n Tür  auf\tgood\t3\t1.5\nwave, big\t\t66\t64.25\n".encode(),
        '# note\nstart,end,label\n0:01.5,0:03,Tür auf\nstart,end,label\n0:01:04.25,66,"wave, big"'.encode(),
    ],
)
def test_labels_as_people_save_them(tmp_path, content):
    (tmp_path / "labels.csv").write_bytes(content)
    assert read_labels(tmp_path / "labels.csv") == LABELS


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("soon,3,wave", "line 2: the start, 'soon', is not a time"),
        ("1,1e999,wave", "line 2: the end, '1e999', is not a time"),
        ("1,2,wave\n3,2,wave", "line 3: the end, 2, is before the start"),
        ("1000,3000,wave", "times are in seconds"),
        ("#VALUE!,2,wave", "line 2: the start, '#VALUE!'"),
        ("1,2", "line 2: a gesture needs a name"),
        ("1,5,3,25,wave", "line 2: more cells than"),
        ("1,2," + "x" * 65, "limit of 64 characters"),
        ("1,2,a\x1bb", "cannot be shown"),
        ("1,2,wave\n" * 5001, "limit of 5,000 labels"),
    ],
    ids=range(10),
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    (tmp_path / "labels.csv").write_text(f"start,end,label\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_labels(tmp_path / "labels.csv")


def test_a_row_of_units_and_thousands_marks_are_understood(tmp_path):
    (tmp_path / "labels.csv").write_text("start;end;label\n[s];[s];-\n1,070.5;1.072,5;a\n1 070,5;1072.5;a\n")
    assert read_labels(tmp_path / "labels.csv") == [(1070.5, 1072.5, "a")] * 2


@given(
    st.lists(st.sampled_from(["start", "end", "label", "1", "2.5", ",", ";", "\n", '"', " ", "é", "#", "-"]))
)
def test_any_text_gives_sound_labels_or_an_input_error(tmp_path_factory, pieces):
    file = tmp_path_factory.getbasetemp() / "labels.csv"
    file.write_text("".join(pieces), "utf-8")
    try:
        labels = read_labels(file)
    except InputError:
        return
    assert all(start <= end and name for start, end, name in labels)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("свет", "cp1251"),
        ("да 2", "koi8-r"),
        ("lamp круг", "cp866"),
        ("φως", "cp1253"),
        ("灯", "gbk"),
        ("開燈", "big5"),
        ("ライト", "shift_jis"),
        ("電気", "shift_jis"),
        ("불", "euc-kr"),
    ],
)
def test_another_alphabet_is_read_as_unicode_and_refused_in_a_code_page(tmp_path, name, encoding):
    file, text = tmp_path / "labels.csv", f"start,end,label\n1,2,wave\n3,4,{name}\n"
    for unicode in ("utf-8", "utf-16", "utf-16-be"):
        file.write_bytes(text.encode(unicode))
        assert read_labels(file)[1].name == name
    file.write_bytes(text.encode(encoding))
    with pytest.raises(InputError, match=r"line 3: .* save the file as UTF-8"):
        read_labels(file)


@pytest.mark.parametrize("name", ["Größe", "ação", "é", "lumière d\u2019été", "a \u2013 b"])
def test_western_names_are_read_from_windows_1252(tmp_path, name):
    (tmp_path / "labels.csv").write_bytes(f"1,2,{name}\n".encode("cp1252"))
    assert read_labels(tmp_path / "labels.csv") == [(1, 2, name)]
