import re
import signal
import subprocess

from lab.rigs.daemons import COMMAND, Subscriber, cli, wait_until


def test_the_simulated_day_arrives_over_the_embedded_broker():
    demo = cli("demo")
    assert (demo.returncode, demo.stderr) == (0, "")
    story = (
        *(
            "This is a simulation",
            r"page is at http://127\.0\.0\.1:\d+",
            "worn +worn",
            "bpm by ppg",
            "systole",
        ),
        *(
            "bpm by scg",
            "the lamp is ON",
            "fall +confirmed",
            "alert +Demo wearer seems to have had a fall.*have not moved since",
            "sleep +asleep",
            "worn +doffed",
        ),
    )
    assert re.search(".*".join(story), demo.stdout, re.DOTALL), demo.stdout


def test_on_your_own_broker_it_leaves_nothing_behind(mosquitto, subscriber, shared):
    command = [COMMAND, "demo", shared / "recordings/scg_analyzer/a_01", "--broker", mosquitto.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as demo:
        try:
            subscriber.wait("homeassistant/device/wearable2mqtt_demo/config")
            subscriber.wait("wearable2mqtt/demo/event/heart_phase")
        finally:
            demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
    with Subscriber(mosquitto.port) as newcomer:
        newcomer.publish("marker", "1")
        wait_until(lambda: newcomer.messages)
        assert [message.topic for message in newcomer.messages] == ["marker"]
