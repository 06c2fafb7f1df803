"""What makes a fleet a service: its journal, and its shell for MQTT."""
