"""`schedule.py FILE` prints how few bookings must go, by the textbook algorithm for interval scheduling."""

import csv
import json
import sys
from bisect import bisect_right
from collections import defaultdict

with open(sys.argv[1], newline="") as file:
    bookings = [{column: int(cell) for column, cell in row.items()} for row in csv.DictReader(file)]
rooms = defaultdict(list)
for booking in bookings:
    rooms[booking["room"]].append(booking)
kept = 0
for own in rooms.values():
    own.sort(key=lambda booking: booking["until"])
    ends, best = [booking["until"] for booking in own], [0]  # best[i]: the most that fit among the first i
    for booking in own:
        best.append(max(best[-1], 1 + best[bisect_right(ends, booking["since"])]))
    kept += best[-1]
print(json.dumps({"distance": len(bookings) - kept}))
