"""What `init` ends with."""

import socket
from pathlib import Path

from wearable2mqtt.cli.setup.init.answers import Answers, Device, Goal
from wearable2mqtt.cli.setup.installation import command_line, start_command
from wearable2mqtt.config.connections import WebSettings


def next_steps(config: Path, answers: Answers, *, starts_by_itself: bool) -> list[str]:
    start = start_command(config, "satellite" if answers.room else "run")
    steps = [] if starts_by_itself else [f"Start it: {start}"]
    if answers.room:
        return [*steps, "In the hub's settings, set `enabled: true` under `satellites`, and restart the hub."]
    host = f"{socket.gethostname().partition('.')[0]}.local" if answers.page_password else "127.0.0.1"
    steps.append(f"Watch it: {command_line(config, 'status')}, or http://{host}:{WebSettings().port}")
    if answers.device == Device("simulated"):
        steps.append(
            f"When you have the wearable, {command_line(config, 'init')} writes new settings. To keep your "
            f"own changes instead, wearable2mqtt scan prints its entry for `devices`."
        )
    if Goal.LIGHTS in answers.goals:
        steps.append(
            "Twist your wrist twice, quickly, to toggle the lamp. To teach more, see docs/gestures.md."
            if answers.lamp
            else f"Give a gesture an action under `rules` in {config}; see docs/rules.md."
        )
    if Goal.SLEEP in answers.goals:
        steps.append(f"Wear it tonight. In the morning: {command_line(config, 'report')}")
    if Goal.CARE in answers.goals:
        if not answers.notify:
            steps.append(f"NOBODY IS TOLD OF A FALL YET. Add a channel under `alerts` in {config}.")
        steps.append(
            f"Send a drill: {command_line(config, 'alerts test')}. Read the limits in docs/caregiving.md."
        )
    return [*steps, f"If anything is amiss: {command_line(config, 'doctor')}"]
