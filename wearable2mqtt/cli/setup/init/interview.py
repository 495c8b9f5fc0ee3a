"""The questions of `init`."""

import asyncio
import logging
import re
import ssl
import unicodedata
from dataclasses import asdict, replace
from pathlib import Path

from wearable2mqtt.cli.setup.broker import BrokerError, place, read_retained
from wearable2mqtt.cli.setup.dialogue import Dialogue, validated
from wearable2mqtt.cli.setup.init.answers import Answers, Given, Goal, Login
from wearable2mqtt.cli.setup.init.choosing_device import SIMULATED, choose_device
from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.config.fields import Topic
from wearable2mqtt.config.satellites import SatelliteSettings
from wearable2mqtt.config.settings import RESERVED_IDS
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.actions.notify import NotifySettings

MAX_NAME_LENGTH = 100
MAX_ID_LENGTH = 64
_GOALS = {
    Goal.LIGHTS: "Work the lights by gesture",
    Goal.SLEEP: "Let the house know when I sleep",
    Goal.CARE: "Hear when someone falls or takes the band off",
}


def interview_satellite(dialogue: Dialogue, given: Given) -> Answers:
    room = dialogue.ask(
        "Which room is this satellite in",
        lambda text: validated(SatelliteSettings, {"room": text}).room,
        default=SatelliteSettings().room,
        given=given.room,
    )
    return Answers(login=_login(dialogue, given, "The hub's MQTT broker"), room=room)


def interview(dialogue: Dialogue, given: Given) -> Answers:
    goals = _goals(dialogue, given)
    name = dialogue.ask(
        "Who will wear it", _name, default="Parent" if Goal.CARE in goals else "Me", given=given.name
    )
    device = choose_device(dialogue, given)
    login = _login(dialogue, given, "The MQTT broker (with Home Assistant, the one that it uses)")
    answers = Answers(login=login, wearer_id=wearer_id_for(name), name=name, device=device)
    # A simulated wearer gestures and falls, which must work no real lamp and alarm nobody.
    if device.plugin == SIMULATED:
        print("The simulated wearer lives a sped-up day over and over, a fall included.")
        print("So it gets no lamp and no alert channel, and an id of its own.")
        answers.wearer_id, answers.name = SIMULATED, "Simulated wearer"
    else:
        answers.goals = goals
        if goals & {Goal.LIGHTS, Goal.SLEEP}:
            question = "A lamp's topic, such as zigbee2mqtt/lamp/set (Enter for none)"
            answers.lamp = dialogue.ask(
                question, lambda text: text and validated(Topic, text), given=given.lamp
            )
        if Goal.CARE in goals:
            question = "Where alerts go, such as ntfys://ntfy.sh/a-long-secret-topic (Enter for later)"
            answers.notify = dialogue.ask(question, _notify_address, given=given.notify)
    question = "A password, to open the status page from a phone (Enter keeps it to this computer)"
    answers.page_password = dialogue.ask(question, str, hidden=True)
    return answers


def wearer_id_for(name: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c)
    )
    wearer_id = "_".join(re.findall("[a-z0-9]+", letters))[:MAX_ID_LENGTH]
    return wearer_id if wearer_id and wearer_id not in RESERVED_IDS else "wearer"


def _goals(dialogue: Dialogue, given: Given) -> frozenset[Goal]:
    goals = set(given.goals or ())
    if given.notify:
        goals.add(Goal.CARE)
    if given.lamp and Goal.SLEEP not in goals:
        goals.add(Goal.LIGHTS)
    if not goals and not dialogue.unattended:
        places = dialogue.choose("What is it for?", list(_GOALS.values()), several=True)
        goals = {list(_GOALS)[place] for place in places}
    return frozenset(goals)


def _name(text: str) -> str:
    if not 0 < len(text.strip()) <= MAX_NAME_LENGTH:
        raise InputError(f"a name has 1 to {MAX_NAME_LENGTH} characters")
    return text.strip()


def _notify_address(text: str) -> str:
    if text:
        import apprise

        validated(NotifySettings, {"plugin": "notify", "url": text})
        # Its complaint would quote the address.
        logging.getLogger("apprise").setLevel(logging.CRITICAL)
        if not apprise.Apprise().add(text):
            raise InputError("Apprise does not know this address; docs/caregiving.md has examples")
    return text


def _login(dialogue: Dialogue, given: Given, question: str) -> Login:
    default_url = MqttSettings().url.get_secret_value()
    print()
    while True:
        login = dialogue.ask(question, _split_url, default=default_url, given=given.broker)
        login = _completed(dialogue, given, login)
        settings = validated(MqttSettings, asdict(login))
        print(f"Trying {place(settings)} ...", flush=True)
        try:
            asyncio.run(read_retained(settings))
        except BrokerError as error:
            print(f"We {error.problem}.\n  Fix: {error.fix}.")
        else:
            print("The broker works.\n")
            return login
        if dialogue.unattended or not dialogue.confirm("Enter it again", default=True):
            print("Keeping it. The daemon connects as soon as it can.\n")
            return login
        default_url = login.url
        given = replace(given, broker=None, username=None, password=None, ca_file=None)


def _split_url(url: str) -> Login:
    """A password that was typed into the address becomes a secret like any other."""
    settings = validated(MqttSettings, {"url": url})
    address = settings.address
    password = address.password and address.password.get_secret_value()
    return Login(f"{'mqtts' if address.tls else 'mqtt'}://{place(settings)}", address.username, password)


def _completed(dialogue: Dialogue, given: Given, login: Login) -> Login:
    username = dialogue.ask(
        "The broker's username (Enter for none)", str, given=given.username or login.username
    )
    password = given.password or login.password
    if username:
        password = dialogue.ask("Its password", str, given=password, hidden=True)
    ca_file = given.ca_file and given.ca_file.absolute()
    if login.url.startswith("mqtts") and not ca_file:
        ca_file = dialogue.ask("The file of its certificate authority (Enter for a public one)", _ca_file)
    return Login(login.url, username or None, password or None, ca_file)


def _ca_file(text: str) -> Path | None:
    if not text:
        return None
    path = Path(text).expanduser().absolute()
    try:
        ssl.create_default_context(cafile=path)
    except OSError:
        raise InputError(f"{path} is not a readable PEM certificate") from None
    return path
