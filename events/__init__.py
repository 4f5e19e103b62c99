"""Messages in and out: schemas, topics, the MQTT link, the journal and outside feeds."""
