"""The ledger's arithmetic: a reading lists the loads that are short, and is booked to accounts."""

import numpy as np

from gridfall.networks.physics.arrays import Arrays, Floats, Ints, Record, Records, record
from gridfall.networks.physics.compiled import Direct, compiled, compiled_inline

# The accounts stand in one array: the whole grid, exchanges, the zones, the buses, the causes.
TOTAL, EXCHANGE, ZONES = range(3)
# The state's list of loss causes begins with these.
GENERATION, SPLITTING, OPERATOR = range(3)
MAIN = -1  # stands for the island with the most power to give

ACCOUNT = record(mw=np.float64, mwh=np.float64, hours=np.float64, times=np.int64, short=np.bool_)
# A tally is a row of figures for an open incident, and row 0 for the open blackout. Its columns:
MW, PEAK_MW, MWH, MWH_BY_CAUSE = range(4)
SHORT_LOAD = record(
    load=np.int64,
    zone_account=np.int64,  # -1 for an exchange
    bus_account=np.int64,
    restoration=np.int64,
    island=np.int64,
    island_key=np.int64,  # MAIN, or its first load that is short: this outlasts a renumbering
    column=np.int64,
    peak=np.float64,
    cut_share=np.float64,
    held_cause=np.int64,
    held_by=np.int64,
    total=np.float64,  # MW, and its four parts
    cut=np.float64,  # waits for restoration
    lacking=np.float64,  # its share of a shortfall
    shed=np.float64,  # by the operator's measures
    withheld=np.float64,  # by the action `Shed`
    cut_tally=np.int64,  # the incident that each part belongs to
    lacking_tally=np.int64,
    shed_tally=np.int64,
    withheld_tally=np.int64,
)


def figures_of(tally: Floats, causes: list[str]) -> tuple[float, float, dict[str, float]]:
    """Its MWh, its peak in MW, and the MWh of each cause that had a part."""
    _, peak_mw, size_mwh, *by_cause = tally.tolist()
    parts = {cause: mwh for cause, mwh in zip(causes, by_cause, strict=False) if mwh > 0}
    return size_mwh, peak_mw, parts


@compiled
def main_island(net: Arrays) -> int:
    """Between equals, as in a grid that is all dark, the peak decides: demand moves unseen."""
    peak_mw = np.zeros(net.status[0].islands)
    for load in net.loads:
        peak_mw[net.buses[load.bus].island] += max(load.peak, 0.0) * load.customer
    best, most = 0, (-1.0, -1.0)
    for index in range(len(peak_mw)):
        island = net.islands[index]
        if (island.capacity + island.injection, peak_mw[index]) > most:
            best, most = index, (island.capacity + island.injection, peak_mw[index])
    return best


@Direct
@compiled
def read(
    net: Arrays, cut_by_cause: Floats, rows: Records, shares: Floats, accounts: Records
) -> int:
    """List the loads that are short, and set the accounts' MW. Gives their count.

    Each row gets a row of `shares`: which part of what is cut off each cause has cost.
    """
    keys, count = np.full(net.status[0].islands, -2), 0
    keys[main_island(net)] = MAIN
    first_bus = len(accounts) - shares.shape[1] - len(net.buses)
    for index, load in enumerate(net.loads):
        if load.served < load.demand and load.demand > 0 and (load.customer or load.exchange):
            row, bus = rows[count], net.buses[load.bus]
            if keys[bus.island] == -2:
                keys[bus.island] = index
            row.load, row.restoration = index, load.restoration
            row.island, row.island_key = bus.island, keys[bus.island]
            row.zone_account = ZONES + np.int64(bus.zone) if load.customer else -1
            row.bus_account = first_bus + np.int64(load.bus)
            row.column, row.peak, row.cut_share = load.column, load.peak, load.cut_share
            row.held_cause, row.held_by, row.withheld = load.held_cause, load.held_by, load.withheld
            row.total = load.demand - load.served
            row.cut = load.demand - load.withheld - load.connected
            row.lacking, row.shed = load.connected - load.scheduled, load.scheduled - load.served
            by_splitting = 1.0
            for cause in range(shares.shape[1]):
                share = cut_by_cause[index, cause] / load.cut_share if load.cut_share else 0.0
                shares[count, cause], by_splitting = share, by_splitting - share
            # Rounding must leave no trace of a cause that had no part.
            shares[count, SPLITTING] = by_splitting if by_splitting > 1e-9 else 0.0
            count += 1
    for account in accounts:
        account.mw = 0.0
    _add_up(rows[:count], shares, accounts)
    return count


@Direct
@compiled
def cut_now(net: Arrays, rows: Records, shares: Floats) -> Floats:
    """By cause, what a reading's customers that are cut off or withheld would take now."""
    mw = np.zeros(shares.shape[1])
    for place, row in enumerate(rows):
        if row.zone_account >= 0:
            cut_mw = (net.loads[row.load].demand - row.withheld) * row.cut_share
            for cause in range(len(mw)):
                mw[cause] += cut_mw * shares[place, cause]
            mw[row.held_cause] += row.withheld
    return mw


@Direct
@compiled
def list_losses(rows: Records, loss_of: Ints) -> Ints:
    """Each of a row's four parts belongs to a loss, whose place it writes to `loss_of`, or -1.

    Gives a row for each loss, in the order of their coming: which part it is, the number that
    tells it from others of that kind, and the first of `rows` that has it.
    """
    losses, count = np.empty((4 * len(rows), 3), np.int64), 0
    for place, row in enumerate(rows):
        sizes_mw = row.cut, row.lacking, row.shed, row.withheld
        for part, number in enumerate((row.restoration, row.island_key, np.int64(0), row.held_by)):
            found = -1
            if sizes_mw[part] > 0 and (row.zone_account >= 0 or part == 3):
                found = count - 1
                while found >= 0 and (losses[found, 0] != part or losses[found, 1] != number):
                    found -= 1
                if found < 0:
                    losses[count, 0], losses[count, 1], losses[count, 2] = part, number, place
                    found, count = count, count + 1
            loss_of[place, part] = found
    return losses[:count]


@compiled
def _add_up(rows: Records, shares: Floats, accounts: Records) -> None:
    causes = len(accounts) - shares.shape[1]
    for place, row in enumerate(rows):
        if row.zone_account < 0:
            accounts[EXCHANGE].mw += row.total
            continue
        for cause in range(shares.shape[1] if row.cut else 0):
            accounts[causes + cause].mw += row.cut * shares[place, cause]
        accounts[causes + GENERATION].mw += row.lacking
        accounts[causes + OPERATOR].mw += row.shed
        accounts[causes + row.held_cause].mw += row.withheld
        accounts[TOTAL].mw += row.total
        accounts[row.zone_account].mw += row.total
        accounts[row.bus_account].mw += row.total


@Direct
@compiled
def book(rows: Records, shares: Floats, accounts: Records, tallies: Floats, hours: float) -> None:
    """Let a reading stand for these hours."""
    for account in accounts:
        if account.mw > 0 or account.short:
            _book_account(account, hours)
    _book_tallies(rows, shares, accounts, tallies, hours)


@compiled
def _book_account(account: Record, hours: float) -> None:
    if account.mw > 0:
        account.mwh += account.mw * hours
        account.hours += hours
        account.times += not account.short
    account.short = account.mw > 0


@compiled
def _book_tallies(
    rows: Records, shares: Floats, accounts: Records, tallies: Floats, hours: float
) -> None:
    causes = shares.shape[1]
    for tally in range(len(tallies)):
        tallies[tally, MW] = 0.0
    tallies[0, MW] = accounts[TOTAL].mw
    tallies[0, MWH] += accounts[TOTAL].mw * hours
    for cause in range(causes):
        tallies[0, MWH_BY_CAUSE + cause] += accounts[len(accounts) - causes + cause].mw * hours
    for place, row in enumerate(rows):
        if row.zone_account >= 0:
            for cause in range(causes if row.cut else 0):
                _tally(tallies, row.cut_tally, cause, row.cut * shares[place, cause], hours)
            _tally(tallies, row.lacking_tally, GENERATION, row.lacking, hours)
            _tally(tallies, row.shed_tally, OPERATOR, row.shed, hours)
            _tally(tallies, row.withheld_tally, row.held_cause, row.withheld, hours)
    for tally in range(len(tallies)):
        tallies[tally, PEAK_MW] = max(tallies[tally, PEAK_MW], tallies[tally, MW])


@compiled_inline
def _tally(tallies: Floats, tally: int, cause: int, mw: float, hours: float) -> None:
    if mw > 0:
        tallies[tally, MW] += mw
        tallies[tally, MWH] += mw * hours
        tallies[tally, MWH_BY_CAUSE + cause] += mw * hours


@Direct
@compiled
def book_steps(
    rows: Records,
    shares: Floats,
    accounts: Records,
    tallies: Floats,
    factors: Floats,
    times_h: Floats,
    first: int,
    last: int,
) -> None:
    """Book the steps from `first` up to `last`, and leave the reading at `last`.

    The same loads stay without any supply throughout, so each reading follows from the demand.
    """
    used = np.array([index for index in range(len(accounts)) if accounts[index].mw > 0])
    for step in range(first, last + 1):
        for row in rows:
            row.total = row.peak * factors[step, row.column]
            connected = row.total * (1 - row.cut_share)
            row.cut, row.lacking = row.total - connected, connected
        for index in used:
            account: Record = accounts[index]
            account.mw = 0.0
        _add_up(rows, shares, accounts)
        if step < last:
            hours = times_h[step + 1] - times_h[step]
            for index in used:
                _book_account(accounts[index], hours)
            _book_tallies(rows, shares, accounts, tallies, hours)
