import json
from urllib.parse import parse_qs, unquote, urlsplit

from hypothesis import given
from hypothesis import strategies as st

from wearable2mqtt.plugins.placeholders import fill_body, fill_topic, fill_url

names = st.text('ab /+#%$&?="\\{}\n\x00é', min_size=1)


@given(names)
def test_a_value_stays_one_level_of_a_topic(name):
    first, level, last = fill_topic("a/{name}/b", {"name": name}).split("/")
    assert (first, unquote(level), last) == ("a", name, "b")
    assert not set(level) & set("+#\x00")


@given(names)
def test_a_value_stays_in_its_place_in_an_address(name):
    parts = urlsplit(fill_url("http://127.0.0.1/x/{name}?n={name}&k=1", {"name": name}))
    assert [unquote(segment) for segment in parts.path.split("/")] == ["", "x", name]
    assert parse_qs(parts.query) == {"n": [name], "k": ["1"]}


@given(names)
def test_a_value_stays_text_in_json_however_the_body_is_written(name):
    for template in ({"say": "hi {name}", "n": "{count}"}, '{"say": "hi {name}", "n": {count}}'):
        body, is_json = fill_body(template, {"name": name, "count": 3})
        assert (json.loads(body), is_json) == ({"say": f"hi {name}", "n": 3}, True)


def test_unknown_fields_templates_and_values_are_not_expanded():
    assert fill_body("{name} {other} {{name}}", {"name": "{name}!"}) == ("{name}! {other} {{name}}", False)
