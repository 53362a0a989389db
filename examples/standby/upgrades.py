"""Which upgrade helps a standby supply most? Run: python examples/standby/upgrades.py"""

from dataclasses import replace

from gridfall.facility import Mains, Ups, analyse_standby

mains = Mains.from_statistics(lost_min_per_year=33, outage_min=25, interrupting_share=0.44)
today = Ups(mtbf_h=10_000, repair_h=10, battery_h=2, bypass_failure=0.01)

for name, ups in {
    "as it is": today,
    "repairs in half the time": replace(today, repair_h=5),
    "a second unit": replace(today, units=2),
    "twice the battery": replace(today, battery_h=4),
    "a second unit and twice the battery": replace(today, units=2, battery_h=4),
}.items():
    years = 1 / analyse_standby(mains, ups).interruptions_per_year
    print(f"{name:36} {years:8,.0f} years between interruptions")
