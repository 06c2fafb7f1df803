"""The VDA 5050 link: industrial vehicles that take orders over MQTT."""
