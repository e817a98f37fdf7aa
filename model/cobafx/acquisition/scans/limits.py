"""How large a scan may be, and the plausible range of a quantity, which catches a wrong unit."""

from cobafx.errors import InputError
from cobafx.support.settings import Settings

SOUND_SPEED = 1540.0  # in m/s, unless a scan says otherwise
MAX_CHANNELS = 1 << 14
MAX_SAMPLES = 1 << 24  # of one channel in one event
MAX_EVENT_SAMPLES = 1 << 27  # of all channels in one event, which is read whole
MAX_EVENTS = MAX_LINES = 1 << 20


def within(table: Settings, key: str, unit: str, low: float, high: float, *default: float) -> float:
    return _plausible(table, key, unit, low, high, table.number(key, unit, *default))


def sound_speed(table: Settings) -> float:
    return within(table, "sound_speed", "m/s", 100, 20_000, SOUND_SPEED)


def each_within(table: Settings, key: str, unit: str, low: float, high: float) -> list[float]:
    return [_plausible(table, key, unit, low, high, value) for value in table.numbers(key, unit)]


def _plausible(
    table: Settings, key: str, unit: str, low: float, high: float, value: float
) -> float:
    if not low <= value <= high:
        hint = f" {unit}; a bare number is in {unit}, so check its unit" if unit else ""
        raise table.error(key, f"= {value:g} must be from {low:.4g} to {high:.4g}{hint}")
    return value


def check_size(events: int, channels: int, samples: int, at_once: int = 0) -> None:
    """`at_once` counts the samples that are read together, if they are more than an event's."""
    for count, what, limit in (
        (events, "events", MAX_EVENTS),
        (channels, "channels", MAX_CHANNELS),
        (samples, "samples a channel", MAX_SAMPLES),
        (max(channels * samples, at_once), "samples an event", MAX_EVENT_SAMPLES),
    ):
        if count > limit:
            raise InputError(
                f"the scan has {count:,} {what}, over the limit of {limit:,}; check the order of "
                "axes, or split the data"
            )
