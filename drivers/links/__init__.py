"""What carries the bytes: a serial port, a socket or an MQTT broker."""
