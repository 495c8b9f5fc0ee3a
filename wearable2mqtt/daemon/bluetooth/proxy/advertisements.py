"""The raw advertisements that a proxy passes on: fields of a length, a type and a value."""

import uuid

from wearable2mqtt.plugins.bluetooth.standard import standard_uuid
from wearable2mqtt.plugins.radio import Advertisement

SHORT_NAME, WHOLE_NAME = 8, 9
UUID_BYTES = {2: 2, 3: 2, 4: 4, 5: 4, 6: 16, 7: 16}


def address_number(address: str) -> int:
    return int(address.replace(":", ""), 16)


def decode_advertisement(number: int, data: bytes) -> Advertisement:
    """Anyone can send one, so what is cut short is passed over."""
    names: dict[int, str] = {}
    uuids: set[str] = set()
    while len(data) > 1 and data[0] < len(data):
        kind, value, data = data[1], data[2 : data[0] + 1], data[data[0] + 1 :]
        if kind in (SHORT_NAME, WHOLE_NAME) and value:
            names[kind] = value.decode(errors="replace")
        elif size := UUID_BYTES.get(kind):
            for start in range(0, len(value) - size + 1, size):
                found = int.from_bytes(value[start : start + size], "little")
                uuids.add(str(uuid.UUID(int=found)) if size == 16 else standard_uuid(found))
    address = (number % 2**48).to_bytes(6, "big").hex(":").upper()
    return Advertisement(address, names.get(WHOLE_NAME) or names.get(SHORT_NAME, ""), frozenset(uuids))
