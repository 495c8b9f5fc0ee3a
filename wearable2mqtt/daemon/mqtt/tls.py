"""The certificates of a broker connection."""

import ssl

from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.errors import InputError


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.address.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(
            f"mqtt.ca_file, cert_file and key_file must be readable PEM files: {error}"
        ) from None
    if settings.ca_file:
        # Python 3.13 wants fields in a CA that Mosquitto's manual leaves out. Chain and name still count.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
