from tests.fakes.host import Host
from tests.support.shared import ROOT
from wearable2mqtt.daemon.core.limitations import ruled_out
from wearable2mqtt.plugins.registry import device_plugins

PAGE = (ROOT / "docs" / "devices.md").read_text()
FEATURES = ("sleep", "falls", "gestures", "heart rate", "heart phases", "buzzing", "SOS button", "battery")


def test_the_table_says_what_the_plugins_declare_and_the_settings_are_all_there():
    rows = [[cell.strip(" `") for cell in line.split("|")[2:-1]] for line in PAGE.splitlines()]
    rows = [row for row in rows if len(row) == 3 + len(FEATURES) and row[-1] in ("yes", "no")]
    assert len(rows) == 7
    for name, placement, rate_hz, *marks in rows:
        plugin = device_plugins()[name]
        settings = plugin.settings_model(plugin=name, address="A0:9E:1A:00:00:01", placement=placement)
        capabilities = plugin(settings, Host(bluetooth=None)).capabilities()
        missing = [text.partition(" (")[0] for text in ruled_out([capabilities])]
        assert marks == ["no" if any(word in text for text in missing) else "yes" for word in FEATURES], name
        assert rate_hz == str(capabilities.acc_rate_hz).lower()
        assert all(f"`{key}`" in PAGE for key in plugin.settings_model.model_fields if key != "plugin")
