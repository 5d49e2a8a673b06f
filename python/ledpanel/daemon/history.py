"""What is remembered about an LED that has failed, and its form in JSON."""

from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Self

MAX_EPISODES = 10

# "removed": the config changed so that the LED is gone or can no longer be tested.
State = Literal["failed", "mended", "removed"]
Key = tuple[int, int]


class Place(NamedTuple):
    x: int
    y: int
    color: str
    row: int
    output: int
    chip: int
    pin: str

    @property
    def key(self) -> Key:
        """An LED is known by its wires, which stay the same when the picture is turned."""
        return self.row, self.output

    def __str__(self) -> str:
        color = "" if self.color == "mono" else f" {self.color}"
        return (
            f"LED ({self.x}, {self.y}){color} "
            f"[row {self.row}, output {self.output}, chip {self.chip} {self.pin}]"
        )


class Episode(NamedTuple):
    """One unbroken run of failed tests. Times are Unix seconds."""

    first_seen: float
    last_seen: float
    ended: float | None = None
    state: State = "failed"


class LedRecord(NamedTuple):
    place: Place
    failures: int
    first_seen: float
    episodes: tuple[Episode, ...]

    @classmethod
    def first(cls, place: Place, now: float) -> Self:
        return cls(place, 1, now, (Episode(now, now),))

    @property
    def failed(self) -> bool:
        return self.episodes[-1].state == "failed"

    def seen_failed(self, now: float) -> Self:
        if self.failed:
            # The clock may have been set back since.
            return self._amend(last_seen=max(now, self.episodes[-1].last_seen))
        return self.followed_by(self.first(self.place, now))

    def ended(self, now: float, state: State) -> Self:
        return self._amend(ended=max(now, self.episodes[-1].last_seen), state=state)

    def followed_by(self, later: Self) -> Self:
        """Joins on a record begun without knowledge of this one."""
        mine, theirs = self.episodes, later.episodes
        if self.failed:
            mine, theirs = mine[:-1], (theirs[0]._replace(first_seen=mine[-1][0]), *theirs[1:])
        return later._replace(
            failures=self.failures + later.failures - self.failed,
            first_seen=self.first_seen,
            episodes=(*mine, *theirs)[-MAX_EPISODES:],
        )

    def check(self) -> None:
        """Raises if a record read from the disk holds anything that could not be in one."""
        kinds = [type(value) for value in (*self.place, self.failures)]
        if kinds != [int, int, str, int, int, int, str, int]:
            raise TypeError(kinds)
        if any(episode.state not in ("failed", "mended", "removed") for episode in self.episodes):
            raise ValueError(self.episodes)
        self.to_dict()

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.place._asdict(),
            "state": self.episodes[-1].state,
            "failures": self.failures,
            "first_seen": timestamp(self.first_seen),
            "last_seen": timestamp(self.episodes[-1].last_seen),
            "episodes": [
                {
                    "first_seen": timestamp(episode.first_seen),
                    "last_seen": timestamp(episode.last_seen),
                    "ended": None if episode.ended is None else timestamp(episode.ended),
                    "state": episode.state,
                }
                for episode in self.episodes
            ],
        }

    def _amend(self, **changes: Any) -> Self:
        return self._replace(episodes=(*self.episodes[:-1], self.episodes[-1]._replace(**changes)))


History = dict[Key, LedRecord]


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")


def history_to_dict(history: History) -> dict[str, Any]:
    records = [history[key] for key in sorted(history)]
    return {
        "faults": [record.place._asdict() for record in records if record.failed],
        "history": [record.to_dict() for record in records],
    }
