"""Events, and a client's filter on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.server.monitored_item_service import WhereClauseEvaluator

from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.status_codes import CODES, Bad

CONDITION_ID = ""
"""The path of the field that the standard asks for without one."""

_OPERATORS = ua.FilterOperator
_UNSUPPORTED = {
    *(_OPERATORS.Like, _OPERATORS.Cast, _OPERATORS.InView, _OPERATORS.RelatedTo),
    *(_OPERATORS.BitwiseAnd, _OPERATORS.BitwiseOr),
}
_NULL = ua.Variant()


@dataclass(frozen=True)
class Event:
    types: tuple[int, ...]
    """Its type and all that are above it."""
    notifiers: tuple[ua.NodeId, ...]
    fields: Mapping[str, ua.Variant]
    """By their browse path, joined with slashes."""

    def field(self, operand: ua.SimpleAttributeOperand) -> ua.Variant:
        path = "/".join(part.Name or "" for part in operand.BrowsePath or ())
        attribute = ua.AttributeIds.Value if path else ua.AttributeIds.NodeId
        return self.fields.get(path, _NULL) if operand.AttributeId == attribute else _NULL


class EventFilter(WhereClauseEvaluator):
    """asyncua's OfType knows no subtypes, and its operands no path such as ActiveState/Id."""

    def __init__(self, given: object, nodes: AddressSpace) -> None:
        if not isinstance(given, ua.EventFilter) or not given.SelectClauses:
            raise Bad(CODES.BadEventFilterInvalid)
        super().__init__(nodes.logger, nodes, given.WhereClause)
        self._selected = given.SelectClauses
        self._check()

    def accepts(self, event: Event) -> bool:
        try:
            return not self.elements or bool(self._eval_el(0, event))
        except Exception:  # a client may compare anything with anything
            return False

    def select(self, event: Event) -> list[ua.Variant]:
        return [event.field(clause) for clause in self._selected]

    def _check(self) -> None:
        """The elements must form a tree, so that no filter takes long or for ever."""
        elements = self.elements or []
        operands = [(at, o) for at, e in enumerate(elements) for o in e.FilterOperands or ()]
        links = [(at, o.Index) for at, o in operands if isinstance(o, ua.ElementOperand)]
        known = ua.ElementOperand | ua.LiteralOperand | ua.SimpleAttributeOperand
        if any(element.FilterOperator in _UNSUPPORTED for element in elements):
            raise Bad(CODES.BadMonitoredItemFilterUnsupported)
        if (
            len(self._selected) > limits.SELECT_CLAUSES
            or len(operands) > limits.WHERE_OPERANDS
            or len(elements) > limits.WHERE_OPERANDS // 5
            or not all(isinstance(operand, known) for _, operand in operands)
            or not all(0 < target < len(elements) for _, target in links)
            or len({target for _, target in links}) < len(links)
        ):
            raise Bad(CODES.BadEventFilterInvalid)

    def _eval_el(self, index: int, event: Event) -> Any:
        element = self.elements[index]
        if element.FilterOperator == _OPERATORS.OfType:
            wanted = self._eval_op(element.FilterOperands[0], event)
            return wanted in (ua.NodeId(ua.Int32(number)) for number in event.types)
        return super()._eval_el(index, event)

    def _eval_op(self, op: Any, event: Event) -> Any:
        if isinstance(op, ua.SimpleAttributeOperand):
            return event.field(op).Value
        return super()._eval_op(op, event)
