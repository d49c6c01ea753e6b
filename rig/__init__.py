"""flowrig's core: configuration, control, the record, metrology, certificates and commands."""

__all__: list[str] = []
__version__ = "0.1.0"
