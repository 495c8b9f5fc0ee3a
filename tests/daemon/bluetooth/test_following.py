"""A wearer is followed from room to room by signal, without flapping."""

import dataclasses

import numpy as np
import pytest

from tests.fakes import banglejs
from tests.fakes.fixtures import QUICK
from tests.fakes.host import Host
from tests.fakes.polar import PolarH10
from tests.fakes.radio import until
from tests.fakes.signals import waves
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.daemon.bluetooth.trail import Trail
from wearable2mqtt.plugins.device import Notice
from wearable2mqtt.plugins.devices.banglejs import BangleJs
from wearable2mqtt.plugins.devices.polar import Polar


@pytest.fixture
def timing():
    return dataclasses.replace(QUICK, choose_s=0.6, signal_window_s=0.8, settle_s=0.3, dwell_s=0.5)


@pytest.fixture
async def rooms(make_proxy):
    hall, bathroom = make_proxy("hall"), make_proxy("bathroom")
    await until(lambda: hall.transport.is_working and bathroom.transport.is_working)
    return hall, bathroom


async def test_the_adapter_and_a_proxy_take_turns_by_signal(router, adapter, bluez, make_proxy):
    adapter.share_with_others("hall", has_others=True)
    router.add(adapter)
    bathroom, strap = make_proxy("bathroom"), PolarH10()
    await until(lambda: bathroom.transport.is_working)
    bluez.add(strap, -55)
    bathroom.add(strap, -85)
    async with Host(router).running(Polar, strap) as host:
        await until(lambda: host.status.get("room") == "hall" and strap.radio is bluez)
        assert not bluez.scanners
        bluez.add(strap, -90)
        bathroom.add(strap, -50)
        strap.drop_link()
        await until(lambda: host.status["room"] == "bathroom" and strap.radio is bathroom)


async def test_a_radio_that_hears_well_but_cannot_connect_gives_way(router, rooms):
    hall, bathroom = rooms
    strap = hall.add(bathroom.add(PolarH10(), -70), -60)
    strap.connect_errors = [True]
    async with Host(router).running(Polar, strap) as host:
        await until(lambda: host.count("acc"))
        assert (strap.radio, host.status["room"]) == (bathroom, "hall")


async def test_a_device_that_goes_on_advertising_changes_room_without_a_gap_until_its_link_is_weak(
    router, rooms
):
    hall, bathroom = rooms
    strap = hall.add(bathroom.add(PolarH10(), -80), -55)
    strap.advertises_when_connected = True
    async with Host(router).running(Polar, strap) as host:
        await until(lambda: host.status.get("room") == "hall")
        hall.add(bathroom.add(strap, -55), -75)
        await until(lambda: host.status["room"] == "bathroom")
        assert strap.connections == 1
        hall.add(strap, -88)
        await until(lambda: strap.streaming and strap.radio is bathroom)


async def test_a_bangle_tells_of_its_fading_link_but_keeps_it_while_a_fall_is_open(router, rooms):
    hall, bathroom = rooms
    watch = hall.add(banglejs.BangleJs(speed=20), -55)
    watch.feed(acc=waves(900))
    async with Host(router).running(BangleJs, watch) as host:
        await until(lambda: host.count("acc") > 500)
        host.want(notice=Notice(kind="called"))
        hall.add(bathroom.add(watch, -50), -90)
        before = host.count("acc")
        await until(lambda: host.count("acc") > before + 1000)
        assert watch.connections == 1
        host.want(notice=None)
        await until(lambda: host.status["room"] == "bathroom")
    assert (watch.radio, watch.watch["uploads"]) == (bathroom, 1)


class Walk:
    """A trail on a clock of its own, with the daemon's own timing. Radios are just names."""

    def __init__(self, seed):
        self.now_s, self.random = 0.0, np.random.default_rng(seed)
        self.trail = Trail(Timing(), lambda: self.now_s)

    def hear(self, seconds, **mean_dbm):
        for _ in range(3 * seconds):
            self.now_s += 1 / 3
            for radio, dbm in mean_dbm.items():
                self.trail.note_signal(radio, round(self.random.normal(dbm, 4)))

    def connect(self, **mean_dbm):
        self.trail.start_search()
        self.hear(1, **mean_dbm)
        signals_dbm = self.trail.signals_dbm()
        self.trail.note_link(self.trail.choose(signals_dbm), signals_dbm)

    def stay(self, seconds, heard_by=None, **mean_dbm):
        """Returns the number of new links and of changes of room."""
        moves = changes = 0
        for _ in range(seconds):
            room, holder = self.trail.nearest, self.trail.holder
            self.hear(1, **({holder: mean_dbm[holder] + heard_by} if heard_by is not None else mean_dbm))
            if self.trail.review(mean_dbm.keys() - {holder}):
                self.connect(**mean_dbm)
                moves += 1
            changes += self.trail.nearest != room
        return moves, changes


@pytest.mark.parametrize("seed", range(5))
def test_an_hour_between_two_rooms_does_not_flap(seed):
    walk = Walk(seed)
    walk.connect(hall=-84, bathroom=-84)
    moves, changes = walk.stay(3600, hall=-84, bathroom=-84)
    assert moves <= 3
    assert changes <= 3


@pytest.mark.parametrize("own_measure_db", [None, 0, -12])
def test_a_walk_moves_the_link_once_within_half_a_minute(own_measure_db):
    walk = Walk(1)
    walk.connect(hall=-55, bathroom=-88)
    assert walk.stay(600, own_measure_db, hall=-55, bathroom=-88) == (0, 0)
    assert walk.stay(30, own_measure_db, hall=-90, bathroom=-72) == (1, 1)
    assert walk.stay(600, own_measure_db, hall=-90, bathroom=-72) == (0, 0)
    assert (walk.trail.nearest, walk.trail.holder) == ("bathroom", "bathroom")


def test_a_weak_link_with_nothing_better_is_given_up_only_once():
    walk = Walk(1)
    walk.connect(hall=-55, bathroom=-99)
    walk.stay(60, 0, hall=-55, bathroom=-99)
    assert walk.stay(3600, 0, hall=-88, bathroom=-99) == (1, 0)
