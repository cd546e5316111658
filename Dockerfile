# The application: one image for the aggregator, the agents and the gateways. See docs/compose.md.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS python
ENV PATH=/opt/loadweave/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    LOADWEAVE_CACHE_DIR=/var/cache/loadweave \
    LOADWEAVE_DATA=/data
ENTRYPOINT ["loadweave"]
# A new volume takes its owner from the folder that it is mounted on.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends ca-certificates python3-venv \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
    && python3 -m venv /opt/loadweave \
    && useradd --uid 10001 --user-group --home-dir /data loadweave \
    && install --directory --owner loadweave --group loadweave /data /auth \
        /stack/aggregator /stack/postgres /stack/home-1 /stack/home-2 /stack/home-3 /stack/gateway-1 /stack/gateway-2

# The certificates and the index's address stay in this stage, which does not ship.
FROM python AS wheels
COPY . /source
ARG CA_CERTIFICATES
ARG PIP_INDEX_URL
RUN printf '%s\n' "$CA_CERTIFICATES" >>/etc/ssl/certs/ca-certificates.crt \
    && if [ -z "$PIP_INDEX_URL" ]; then unset PIP_INDEX_URL; fi \
    && PIP_CERT=/etc/ssl/certs/ca-certificates.crt pip wheel --quiet --no-cache-dir --wheel-dir /wheels \
        --constraint /source/constraints.txt '/source[postgres]'

# One step installs everything, since some storage drivers read every file again at each later step.
FROM python
COPY --from=wheels /wheels /wheels
# The imports leave bytecode for just the modules in use. The kernels' cache stays writable, since another
# kind of processor compiles again.
RUN pip install --quiet --no-index --no-deps --no-compile --no-cache-dir /wheels/*.whl \
    && loadweave compile \
    && python -c 'import psycopg, loadweave_aggregator.server, loadweave_household.exact, loadweave.network.islands, \
loadweave_household.agent.gateway, loadweave_sim.commands.compose, loadweave_sim.commands.gateway' \
    && chown --recursive loadweave: $LOADWEAVE_CACHE_DIR
USER 10001:10001
