"""What makes a fleet a service: its journal, and its shells for MQTT and HTTP."""
