"""Copies a running simulation, so that several tests can go on from one run.

`copy.deepcopy` would not do: it shares closures, and some of the twins' sensors are closures.
"""

import io
import pickle
import struct
from types import CellType, FunctionType

import ruckig

from runtime.base.settings import Settings
from runtime.machine.declaration import Declaration
from runtime.machine.plant import Plant

_UNCHANGING = (Plant, Settings, Declaration, ruckig.Trajectory, struct.Struct, type, FunctionType)
_shared = []
_frozen = {}


def booting(rig):
    """The `after` of tests that share nothing but the boot."""


def copy_after(recipe, run):
    """Return a copy of the rig that `recipe` makes, after `run`. Both are called only once."""
    if (key := repr((recipe, run))) not in _frozen:
        with recipe() as rig:
            run(rig)
            _frozen[key] = freeze(rig), run  # kept, lest another function get its address
    return _frozen[key][0]()


def freeze(simulation):
    """Return a function that makes copies of the simulation as it is now."""
    _Pickler(file := io.BytesIO()).dump(simulation)
    return lambda: pickle.loads(file.getvalue())


class _Pickler(pickle.Pickler):
    def reducer_override(self, thing):
        if thing is _fetch or thing is _enclose or thing is _fill:
            return NotImplemented
        if isinstance(thing, _UNCHANGING):
            _shared.append(thing)
            if isinstance(thing, FunctionType) and thing.__closure__:
                return _enclose, (len(_shared) - 1, *(c.cell_contents for c in thing.__closure__))
            return _fetch, (len(_shared) - 1,)
        if _is_plain(thing):
            return object.__new__, (type(thing),), vars(thing), None, None, _fill
        return NotImplemented


def _is_plain(thing):
    return type(thing).__new__ is object.__new__ and hasattr(thing, "__dict__")


def _fetch(index):
    return _shared[index]


def _enclose(index, *values):
    model, cells = _shared[index], tuple(map(CellType, values))
    return FunctionType(model.__code__, model.__globals__, None, model.__defaults__, cells)


def _fill(thing, attributes):
    """Pickle would write to `__dict__`, after which CPython runs the copy a third slower."""
    for name, value in attributes.items():
        object.__setattr__(thing, name, value)
