"""Jobs that run every so often, and at once when they are woken."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger


class _Every(BaseTrigger):  # type: ignore[misc]
    """Counts from now. APScheduler's own interval lists every run it missed, which after a step of the
    clock (from 1970, say) takes hours and gigabytes."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval


class Schedule:
    def __init__(self) -> None:
        # It warns each time that it skips a job which is still busy, which here is by design.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})

    def add(self, name: str, seconds: float, job: Callable[[], object]) -> None:
        self._scheduler.add_job(job, _Every(seconds), id=name, next_run_time=datetime.now(UTC))

    def wake(self, *names: str) -> None:
        """Run these jobs now, or all of them."""
        for name in names or [job.id for job in self._scheduler.get_jobs()]:
            self._scheduler.modify_job(name, next_run_time=datetime.now(UTC))

    def start(self) -> None:
        self._scheduler.start()

    def stop(self) -> None:
        self._scheduler.shutdown()
