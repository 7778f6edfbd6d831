"""The blocks that also come as Model Exchange units. Only other tools run those."""

from dataclasses import replace

from ..blocks.exchange.cell import Cell, ReferenceCell
from ..blocks.exchange.observer import Observer
from ..blocks.exchange.thermal import Thermal
from ..export.blueprint import Blueprint
from .catalogue import Order, blueprint

CONTINUOUS = {block.__name__: block for block in (Cell, ReferenceCell, Observer, Thermal)}


def continuous_blueprint(block: str, order: Order) -> Blueprint:
    """It has the very numbers of the co-simulation unit."""
    return replace(blueprint(block, order), block=CONTINUOUS[block])
