"""DDP, sACN and MQTT for the daemon. docs/network.md describes them."""
