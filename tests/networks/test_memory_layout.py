"""Column tables, handles and the copies of a trial, against NumPy's own record arrays."""

import copy
import gc
import pickle
from typing import NamedTuple

import numba
import numpy as np
import pytest

from gridfall.networks.physics.arrays import record
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.copies import Restoring, copy_of
from gridfall.networks.physics.handles import handle_of

ROW = record(live=np.bool_, power=np.complex128, bus=np.uint32, size=np.float64, mode=np.int8)
COPIES = [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]


class Pair(NamedTuple):
    table: ColumnTable
    weights: np.ndarray


def filled(count):
    table, records, rng = ColumnTable(count, ROW), np.zeros(count, ROW), np.random.default_rng(1)
    for each in "live", "bus", "size", "mode":
        table[each] = records[each] = rng.integers(0, 3, count)
    table["power"] = records["power"] = rng.normal(size=count) + 1j * rng.normal(size=count)
    return table, records


def fields(table):
    return {name: table[name].tolist() for name in ROW.names}


@numba.njit
def work_on(rows):
    for index, row in enumerate(rows):
        row.size += rows[len(rows) - 1 - index].power.imag if row.live else row.mode
        row.power, row.live = row.power.conjugate(), row.bus > 0
        row.bus, row.mode = index, -row.mode


@numba.njit
def weigh(pair):
    total = 0.0
    for index, size in enumerate(pair.table.size):
        pair.weights[index] *= 2
        total += size * pair.weights[index]
    return total


@pytest.mark.parametrize("count", [0, 1, 8, 37])
def test_compiled_code_treats_a_table_as_it_does_records(count):
    table, records = filled(count)
    work_on(table)
    work_on(records)
    assert fields(table) == fields(records)
    assert len(table) == count == len(list(table))


def test_rows_of_a_table_can_be_read_and_written():
    table, records = filled(9)
    for each in table, records:
        each[3]["size"] = 7.0
        each[4:6]["power"] = 2j
    assert fields(table) == fields(records)
    assert fields(table[table["live"]]) == fields(records[records["live"]])


@pytest.mark.parametrize("copied", [copy_of, *COPIES])
def test_a_copy_of_a_table_is_its_own(copied):
    table, records = filled(11)
    work_on(twin := copied(table))
    assert fields(table) == fields(records)
    work_on(records)
    assert fields(twin) == fields(records)


@pytest.mark.parametrize("copied", COPIES)
def test_a_handle_keeps_its_arrays_and_a_copy_has_others(copied):
    total = filled(500)[1]["size"].sum()
    handle = handle_of(Pair(filled(500)[0], np.ones(500)))
    assert weigh(handle) == 2 * total
    twin = copied(handle)
    assert [weigh(handle), weigh(handle)] == [4 * total, 8 * total]
    del handle
    gc.collect()
    assert weigh(twin) == 4 * total and set(twin.weights) == {4.0}


def test_a_span_is_the_memory_of_its_fields_alone():
    table, records = filled(11)
    table.span("power", "bus")[:] = records["power"] = records["bus"] = 0
    assert fields(table) == fields(records)


def test_a_group_is_restored_from_when_it_is_kept():
    often, seldom = np.zeros(2), np.zeros(2)
    trial = Restoring([often], [seldom])
    trial.keep(1)
    with trial:
        with trial:
            for value in 1.0, 2.0:
                trial.keep(1)
                often[:] = seldom[:] = value
        assert not often.any() and not seldom.any()
        seldom[:] = 3.0
    assert set(seldom) == {3.0}


def test_a_trial_within_a_trial_restores_what_each_began_with():
    table, records = filled(5)
    trial = Restoring([table, records, np.zeros(0, ROW)])
    for outer in 1.0, 2.0:
        table["size"] = records["size"] = outer
        with pytest.raises(KeyError), trial:
            table["size"] = records["size"] = 5.0
            with trial:
                table["size"] = records["size"] = 6.0
            assert {*table["size"], *records["size"]} == {5.0}
            raise KeyError
        assert {*table["size"], *records["size"]} == {outer}
