"""The appliance around the engine: acquisition, supervision, alarms and screens. Its interface is `pulseridge run`."""

__all__: list[str] = []
