"""What is the same for a link through any transport."""

from wearable2mqtt.plugins.radio import LinkError

ATT_ERRORS_OF_THE_UNPAIRED = (0x05, 0x0F)


def missing_characteristic(uuid: str, link_is_up: bool) -> LinkError:
    missing = f"it has no characteristic {uuid}; `wearable2mqtt scan` shows the right plugin"
    return LinkError(missing if link_is_up else "the link is down")
