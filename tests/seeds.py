"""How long the random tests run. REPAIRSAT_FUZZ multiplies their usual length."""

import os


def scaled(count):
    return max(1, round(count * float(os.environ.get("REPAIRSAT_FUZZ", "1"))))


def seeds(count):
    return range(scaled(count))
