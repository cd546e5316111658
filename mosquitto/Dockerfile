# The broker: Debian's Mosquitto, with Loadweave's rules. See docs/compose.md.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE}
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends mosquitto \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
    && groupadd --gid 10001 loadweave
COPY --chown=mosquitto acl mosquitto.conf serve /mosquitto/config/
# An editor on Windows may have saved them with CRLF.
RUN sed --in-place 's/\r$//' /mosquitto/config/*
# The aggregator's group may read the password file.
USER mosquitto:loadweave
CMD ["bash", "/mosquitto/config/serve"]
