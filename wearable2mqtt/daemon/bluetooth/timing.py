"""How long Bluetooth is given for each thing."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Timing:
    call_s: float = 10.0
    connect_s: float = 20.0
    disconnect_s: float = 3.25
    """BlueZ takes up to 3 s over it."""
    scan_round_s: float = 10.0
    sighting_fresh_s: float = 5.0
    fault_pause_s: float = 2.0
    between_resets_s: float = 600.0
    grace_s: float = 30.0
    """A radio that is back within this time, as after a reboot, is no fault to tell anyone of."""
    scan_rest_s: float = 2.0
    """Between the rounds of a long search, for the Wi-Fi that shares a Pi's radio."""
    bond_pause_s: float = 30.0
    """Before a stale bond is tried again. It doubles each time, up to four times as long."""

    choose_s: float = 1.2
    """From the first radio that hears a device until one is chosen."""
    signal_window_s: float = 4.0
    settle_s: float = 10.0
    """For which a room must be the best, or a link weak, before that counts."""
    dwell_s: float = 30.0
    """No link is given up for a better one sooner."""

    proxy_check_s: float = 2.0
    proxy_patience_s: float = 300.0
    """A proxy may stay with our own dead connection for some minutes."""
