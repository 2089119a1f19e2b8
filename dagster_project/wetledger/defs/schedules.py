"""Whether Dagster reads a cron schedule as cron does."""

from datetime import UTC, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import dagster as dg
from cronsim import CronSim

from wetledger.basics.settings import Settings
from wetledger.basics.words import quoted

_FORMAT = "%Y-%m-%d %H:%M%z"
_TIMES_COMPARED = 62


def schedule_fault(settings: Settings) -> str | None:
    if not settings.schedule:
        return None
    minute, hour, *days = settings.schedule.split()
    # Apart as well, as a schedule that is frequent would take long to come to its second day.
    for part in (settings.schedule, f"{minute} * * * *", f"0 {hour} * * *", " ".join(["0 0", *days])):
        now = datetime.now(UTC).replace(second=30, microsecond=0)
        meant = list(islice(CronSim(part, now), _TIMES_COMPARED))
        try:
            is_same = bool(meant) and _times(part, "UTC", now, meant[-1] + timedelta(seconds=1)) == meant[:-1]
        except Exception:  # its parsers have many ways to refuse
            is_same = False
        if not is_same:
            fix = "Write the schedule with plain numbers, lists and ranges."
            return f"Dagster would not run {quoted(settings.schedule)} at the same times as cron. {fix}"
    return None


def next_times(settings: Settings) -> list[datetime]:
    now, schedule = (
        datetime.now(ZoneInfo(settings.time_zone) if settings.time_zone != "UTC" else UTC),
        str(settings.schedule),
    )
    *_, far_enough = islice(CronSim(schedule, now), 6)
    return _times(schedule, settings.time_zone, now, far_enough)[:3]


def _times(schedule: str, zone: str, start: datetime, end: datetime) -> list[datetime]:
    """Dagster's public API gives a schedule's times only as the starts of partitions."""
    windows = dg.TimeWindowPartitionsDefinition(start=start, fmt=_FORMAT, cron_schedule=schedule, timezone=zone)
    return [datetime.strptime(key, _FORMAT) for key in windows.get_partition_keys(end)]  # noqa: DTZ007
