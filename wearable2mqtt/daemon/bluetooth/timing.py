"""How long Bluetooth is given for each thing."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Timing:
    call_s: float = 10.0
    connect_s: float = 20.0
    disconnect_s: float = 2.0
    scan_round_s: float = 10.0
    sighting_fresh_s: float = 5.0
    fault_pause_s: float = 2.0
    between_resets_s: float = 600.0
