from ..records.drawing.panels import settled_limits

__all__ = ["settled_limits"]
