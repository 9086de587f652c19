"""The retained messages that make a monitor appear in Home Assistant as one device."""

from typing import Any

STATUS_TOPIC = "homeassistant/status"
EXPIRE_AFTER_S = 10


def _measurement(name: str, field: str, unit: str, icon: str, decimals: int = 0) -> dict[str, Any]:
    return {
        "name": name,
        # A null renders as "None", which Home Assistant shows as unknown.
        "value_template": f"{{{{ value_json.{field} }}}}",
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "suggested_display_precision": decimals,
        "icon": icon,
    }


# component, object id, the topic it reads, and its own settings
ENTITIES: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    ("sensor", "spo2", "vitals", _measurement("SpO2", "spo2_pct", "%", "mdi:water-percent")),
    ("sensor", "pulse", "vitals", _measurement("Pulse", "pulse_bpm", "bpm", "mdi:heart-pulse")),
    ("sensor", "breathing", "vitals", _measurement("Breathing", "breath_rate_bpm", "breaths/min", "mdi:lungs")),
    ("sensor", "perfusion", "vitals", _measurement("Perfusion", "perfusion_pct", "%", "mdi:waves", decimals=1)),
    ("sensor", "state", "vitals", {"name": "State", "value_template": "{{ value_json.state }}", "icon": "mdi:bed"}),
    (
        "binary_sensor",
        "alarm",
        "alarm",
        {"name": "Alarm", "value_template": "{{ 'ON' if value_json.active else 'OFF' }}", "device_class": "problem"},
    ),
)


def discovery(name: str, device_id: str, base_topic: str) -> dict[str, dict[str, Any]]:
    """Each entity's configuration, by topic."""
    node = f"pulseridge_{device_id}"
    device = {"identifiers": [node], "name": f"Pulseridge {name}", "model": "Bedside monitor (not a medical device)"}
    return {
        f"homeassistant/{component}/{node}/{entity}/config": {
            **settings,
            "unique_id": f"{node}_{entity}",
            "state_topic": f"{base_topic}/{source}",
            "availability_topic": f"{base_topic}/status",
            "expire_after": EXPIRE_AFTER_S,
            "device": device,
            **({"json_attributes_topic": f"{base_topic}/alarm"} if source == "alarm" else {}),
        }
        for component, entity, source, settings in ENTITIES
    }
