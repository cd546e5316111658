"""The homes' end of the MQTT protocol. An agent is a gateway with one home."""
