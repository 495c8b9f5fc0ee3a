"""The errors that are meant for a person to read."""


class Wearable2MqttError(Exception):
    """Something could not be done. The message names the cause and, where known, the fix."""

    exit_status = 1


class InputError(Wearable2MqttError):
    """A bad setting, file, argument or command."""

    exit_status = 2
