"""Bookings of rooms, of which a tenth are misplaced and so overlap others."""

import random
from pathlib import Path

SPEC = '[constraints]\nhard = ["no overlap bookings(room) from since to until"]\n'


def _write(folder: Path, rows: int, per_room: int) -> None:
    rng, lines = random.Random(rows), ["id,room,since,until"]
    for room in range(rows // per_room):
        day = 0
        for _ in range(per_room):
            since = day + rng.randrange(2)
            day = until = since + rng.randint(1, 7)
            if rng.random() < 0.1:
                since = rng.randrange(per_room * 9 // 2)
                until = since + rng.randint(1, 14)
            lines.append(f"{len(lines)},{room},{since},{until}")
    (folder / "bookings.csv").write_text("\n".join(lines) + "\n")
    (folder / "spec.toml").write_text(SPEC)


def twenty_rooms(folder: Path, rows: int) -> None:
    _write(folder, rows, rows // 20)


def ten_to_a_room(folder: Path, rows: int) -> None:
    """As the validity periods of a slowly changing dimension are."""
    _write(folder, rows, 10)
