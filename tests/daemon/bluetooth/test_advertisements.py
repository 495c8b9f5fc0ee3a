from hypothesis import given
from hypothesis import strategies as st

from wearable2mqtt.daemon.bluetooth.proxy.advertisements import address_number, decode_advertisement

HEART_RATE, POLAR = (f"0000{short}-0000-1000-8000-00805f9b34fb" for short in ("180d", "feee"))
UART = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"


def test_names_and_services_of_each_width():
    data = bytes.fromhex(
        "020106 05030d18eefe 0408506f6c 00 11079ecadc240ee5a9e093f3a3b50100406e 0609506f6c6172 0509"
    )
    assert decode_advertisement(0x009E1A000001, data) == (
        "00:9E:1A:00:00:01",
        "Polar",
        {HEART_RATE, POLAR, UART},
    )


@given(st.integers(0, 2**48 - 1), st.binary(max_size=62))
def test_any_bytes_give_an_advertisement(number, data):
    assert address_number(decode_advertisement(number, data).address) == number
