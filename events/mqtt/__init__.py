"""MQTT: where a broker is, the lossless link to it, a plain publisher, an embedded broker."""
