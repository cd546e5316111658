# Loadweave with a simulated fleet. docs/compose.md has the settings, which come from the environment or .env.
# The file keeps to what both Compose v2 and docker-compose 1.29 understand.

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-application: &application
  <<: *confined
  image: ${LOADWEAVE_IMAGE:-loadweave}
  pull_policy: never
  init: true

x-logs: &logs
  LOADWEAVE_LOG_LEVEL: ${LOADWEAVE_LOG_LEVEL:-info}
  LOADWEAVE_LOG_FORMAT: ${LOADWEAVE_LOG_FORMAT:-plain}

x-fleet: &fleet
  LOADWEAVE_HOMES: ${LOADWEAVE_HOMES:-300}

x-after-setup: &after-setup
  setup: {condition: service_completed_successfully}

x-client-settings: &client-settings
  # With the fleet's size among its settings, a client is restarted when that changes.
  <<: [*logs, *fleet]
  LOADWEAVE_BROKER: mqtt://broker
  LOADWEAVE_BROKER_PASSWORD_FILE: /data/broker-password
  LOADWEAVE_STATE_DIR: /data/state
  LOADWEAVE_HEALTH_FILE: /tmp/connected

x-client: &client
  <<: *application
  environment: *client-settings
  networks: [homes]
  depends_on: *after-setup
  restart: unless-stopped
  healthcheck:
    test: find /tmp/connected -mmin -1 | grep -q .
    interval: 10s
    start_period: 5m  # Another kind of processor compiles the kernels first.

services:
  # Generates the secrets and the fleet, and gives each service its own part in its own volume.
  setup:
    <<: *application
    build:
      context: .
      network: ${BUILD_NETWORK:-default}
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
        CA_CERTIFICATES: ${CA_CERTIFICATES:-}
        PIP_INDEX_URL: ${PIP_INDEX_URL:-}
    command: compose setup /stack --agents home-1 home-2 home-3 --gateways gateway-1 gateway-2
    environment:
      <<: *fleet
      TZ: ${TZ:-UTC}
    network_mode: none
    volumes:
      - aggregator:/stack/aggregator
      - postgres-password:/stack/postgres
      - home-1:/stack/home-1
      - home-2:/stack/home-2
      - home-3:/stack/home-3
      - gateway-1:/stack/gateway-1
      - gateway-2:/stack/gateway-2

  postgres:
    <<: *confined
    image: ${POSTGRES_IMAGE:-postgres:15-bookworm}
    user: postgres
    group_add: ["10001"]  # The password file's group.
    environment:
      POSTGRES_USER: loadweave
      POSTGRES_PASSWORD_FILE: /secret/password
    networks: [database]
    volumes:
      - postgres:/var/lib/postgresql/data
      - postgres-password:/secret:ro
    depends_on: *after-setup
    restart: unless-stopped
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username loadweave
      interval: 10s
      start_period: 1m

  broker:
    <<: *confined
    image: ${LOADWEAVE_IMAGE:-loadweave}-broker
    pull_policy: never
    build:
      context: mosquitto
      network: ${BUILD_NETWORK:-default}
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    networks: [default, homes]
    ports: ["${LOADWEAVE_MQTT_BIND:-127.0.0.1}:${LOADWEAVE_MQTT_PORT:-1883}:1883"]
    volumes: ["broker-passwords:/mosquitto/auth:ro"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/1883"]
      interval: 10s
      start_period: 2m

  aggregator:
    <<: *application
    command: aggregator
    environment:
      <<: *logs
      LOADWEAVE_HOST: 0.0.0.0
      LOADWEAVE_READ_TOKEN: ${LOADWEAVE_READ_TOKEN:-}
      LOADWEAVE_API_TOKEN: ${LOADWEAVE_API_TOKEN:-}
      LOADWEAVE_BROKER: mqtt://broker
      LOADWEAVE_BROKER_PASSWORDS: /auth/passwords
      LOADWEAVE_DATABASE_URL: postgresql://loadweave@postgres/loadweave
      PGPASSFILE: /data/pgpass
      LOADWEAVE_ROUND_DEADLINE_S: ${LOADWEAVE_ROUND_DEADLINE_S:-60}
      LOADWEAVE_CURRENCY: ${LOADWEAVE_CURRENCY:-}
      LOADWEAVE_OPENADR_URL: ${LOADWEAVE_OPENADR_URL:-}
      LOADWEAVE_OPENADR_CLIENT_ID: ${LOADWEAVE_OPENADR_CLIENT_ID:-}
      LOADWEAVE_OPENADR_CLIENT_SECRET: ${LOADWEAVE_OPENADR_CLIENT_SECRET:-}
      LOADWEAVE_OPENADR_PROGRAM: ${LOADWEAVE_OPENADR_PROGRAM:-}
      LOADWEAVE_OPENADR_NAMES: ${LOADWEAVE_OPENADR_NAMES:-}
      LOADWEAVE_OPENADR_ASK_FOR: ${LOADWEAVE_OPENADR_ASK_FOR:-}
      LOADWEAVE_OPENADR_TOKEN_URL: ${LOADWEAVE_OPENADR_TOKEN_URL:-}
      LOADWEAVE_OPENADR_SCOPE: ${LOADWEAVE_OPENADR_SCOPE:-}
      LOADWEAVE_OPENADR_VERSION: ${LOADWEAVE_OPENADR_VERSION:-}
      LOADWEAVE_OPENADR_POLL_S: ${LOADWEAVE_OPENADR_POLL_S:-}
      LOADWEAVE_WAIT_S: ${LOADWEAVE_WAIT_S:-300}
    networks: [default, database]
    ports: ["${LOADWEAVE_API_BIND:-127.0.0.1}:${LOADWEAVE_API_PORT:-8000}:8000"]
    volumes:
      - aggregator:/data
      - broker-passwords:/auth
    depends_on:
      <<: *after-setup
      broker: {condition: service_started}
      postgres: {condition: service_started}
    restart: unless-stopped
    healthcheck:
      # Without urllib, which would go through any proxy that Docker is set to use.
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client as http; link = http.HTTPConnection('127.0.0.1', 8000);
          link.request('GET', '/healthz'); raise SystemExit(link.getresponse().status != 200)
      interval: 10s
      start_period: 2m

  home-1:
    <<: *client
    command: agent /data/agent.json --name home-1
    volumes: ["home-1:/data"]

  home-2:
    <<: *client
    command: agent /data/agent.json --name home-2
    volumes: ["home-2:/data"]

  home-3:
    <<: *client
    command: agent /data/agent.json --name home-3
    volumes: ["home-3:/data"]

  gateway-1:
    <<: *client
    command: gateway /data/fleet.json --name gateway-1
    volumes: ["gateway-1:/data"]

  gateway-2:
    <<: *client
    command: gateway /data/fleet.json --name gateway-2
    volumes: ["gateway-2:/data"]

  # Says where to look. For a new fleet it also enrols the clients above, and schedules a day.
  first-day:
    <<: *application
    command: compose first-day --url http://aggregator:8000
    environment:
      LOADWEAVE_API_TOKEN: ${LOADWEAVE_API_TOKEN:-}
      LOADWEAVE_PUBLIC_URL: http://${LOADWEAVE_API_BIND:-127.0.0.1}:${LOADWEAVE_API_PORT:-8000}
    volumes: ["aggregator:/data"]
    depends_on: [aggregator, home-1, home-2, home-3, gateway-1, gateway-2]

networks:
  default:
  database: {internal: true}
  homes: {internal: true}

volumes:
  aggregator:
  broker-passwords:
  postgres:
  postgres-password:
  home-1:
  home-2:
  home-3:
  gateway-1:
  gateway-2:
