# Adds a TLS listener to the broker. docs/compose.md says how to use it.

services:
  broker:
    ports: ["${LOADWEAVE_MQTTS_BIND:-127.0.0.1}:${LOADWEAVE_MQTTS_PORT:-8883}:8883"]
    volumes:
      - type: bind
        source: ${LOADWEAVE_TLS_DIR:?name the folder that holds server.crt and server.key}
        target: /mosquitto/tls
        read_only: true
