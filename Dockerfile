# The application: one image for the aggregator, the agents and the gateways. See docs/compose.md.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS python
ENV PATH=/opt/loadweave/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    LOADWEAVE_CACHE_DIR=/var/cache/loadweave \
    LOADWEAVE_DATA=/data
# A new volume takes its owner from the folder that it is mounted on.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends ca-certificates python3-venv \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
    && useradd --uid 10001 --user-group --home-dir /data loadweave \
    && install --directory --owner loadweave --group loadweave /data /auth $LOADWEAVE_CACHE_DIR \
        /stack/aggregator /stack/postgres /stack/home-1 /stack/home-2 /stack/home-3 /stack/gateway-1 /stack/gateway-2

# A stage of its own, so that other changes to pyproject.toml do not install everything again.
FROM python AS requirements
COPY pyproject.toml /
RUN python3 -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
print(*project["dependencies"], *project["optional-dependencies"]["postgres"], sep="\n")' >requirements.txt

# The certificates and the index's address stay in this stage and the next, which do not ship.
FROM python AS dependencies
ARG CA_CERTIFICATES
ARG PIP_INDEX_URL
COPY --from=requirements /requirements.txt /
COPY constraints.txt /
RUN printf '%s\n' "$CA_CERTIFICATES" >>/etc/ssl/certs/ca-certificates.crt \
    && printf '[global]\ncert = /etc/ssl/certs/ca-certificates.crt\nno-cache-dir = true\n' >/etc/pip.conf \
    && if [ -n "$PIP_INDEX_URL" ]; then echo "index-url = $PIP_INDEX_URL" >>/etc/pip.conf; fi \
    && python3 -m venv /opt/loadweave \
    && pip install --quiet --constraint constraints.txt --requirement requirements.txt

FROM dependencies AS project
COPY . /source
RUN pip install --quiet --no-deps --no-warn-script-location --root /project /source

FROM python
USER 10001:10001
ENTRYPOINT ["loadweave"]
COPY --from=dependencies /opt/loadweave /opt/loadweave
COPY --from=project /project /
# The cache stays writable, since a container on another kind of processor compiles again.
RUN loadweave compile
