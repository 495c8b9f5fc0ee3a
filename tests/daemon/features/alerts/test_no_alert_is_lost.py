import json
import random
import signal

from lab.rigs.daemons import DaemonProcess, cli, wait_until, write_settings

OWNERS = ("first", "second")


def test_200_alerts_among_crashes_outages_and_clock_steps(house):
    rng, raised = random.Random(7), set()
    house.start(alerts={"notify": [{"plugin": "phone", "owner": owner} for owner in OWNERS]})
    while len(raised) < 200:
        house.broker.set_connected(rng.random() < 0.5)
        house.faults = {
            owner: rng.choice([None, "hangs", "raises", "refuses", "unreachable"]) for owner in OWNERS
        }
        raised.add(house.command(sos=True)["sos"])
        house.wait(rng.choice([0.001, 0.5, 5]))
        if rng.random() < 0.3:
            house.clock.wall_offset_s += rng.uniform(-1e7, 1e7)
        if rng.random() < 0.3:
            house.restart(crash=True, down_s=rng.uniform(0, 100))
            assert house.me.state["alert"] == "sos"
        house.command(acknowledge=True)
    house.faults = {}
    house.broker.set_connected(True)
    house.wait(120)
    for notices in (*map(house.received.get, OWNERS), house.broker.on("wearable2mqtt/me/event/alert")):
        assert {notice["id"] for notice in notices if notice["stage"] == "raised"} == raised
    assert house.hub.store.all("outbox") == {}


def test_real_processes_lose_no_alert_to_kill_9(tmp_path, mosquitto, subscriber, hook):
    rng, raised = random.Random(3), []
    settings = write_settings(
        tmp_path,
        mosquitto.url,
        wearers={"me": {"devices": [{"plugin": "polar", "address": "A0:9E:1A:00:00:01"}]}},
        alerts={"notify": [{"plugin": "webhook", "url": hook.url}]},
    )

    def delivered_ids():
        notices = [json.loads(r.body) for r in hook.requests if r.body and r.status == 200]
        return {notice["id"] for notice in notices if (notice["kind"], notice["stage"]) == ("sos", "raised")}

    hook.status_for = lambda path: 503
    with DaemonProcess(settings) as daemon:
        for round_ in range(3):
            subscriber.wait("wearable2mqtt/bridge/state", round_ + 1, state="online")
            for _ in range(rng.randint(2, 4)):
                subscriber.publish(
                    "wearable2mqtt/me/set", {"acknowledge": True, "sos": True, "transaction": len(raised)}
                )
                raised.append(
                    subscriber.wait("wearable2mqtt/me/response", transaction=len(raised))["data"]["sos"]
                )
            subscriber.wait("wearable2mqtt/me/event/alert", id=raised[-1])
            daemon.stop(signal.SIGKILL)
            subscriber.wait("wearable2mqtt/bridge/state", round_ + 1, state="offline")
            if round_ == 2:
                mosquitto.stop()
                hook.status_for = lambda path: 200
            daemon.start()
        wait_until(lambda: delivered_ids() == set(raised), what="every alert at the hook, with no broker")
        assert "SOS" in cli("alerts", "list", "-c", settings).stdout
        assert "Acknowledged" in cli("alerts", "acknowledge", "me", "-c", settings).stdout
        assert "Snoozed until" in cli("alerts", "snooze", "me", "2", "h", "-c", settings).stdout
        mosquitto.start()
        wait_until(lambda: subscriber.last("wearable2mqtt/me")["sos"] is False)
