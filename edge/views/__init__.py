"""What people see away from the bedside: the morning report, the live page and MQTT."""

__all__: list[str] = []
