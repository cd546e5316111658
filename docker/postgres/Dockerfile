# A stand-in for the official Postgres image, for a machine that can pull none. It has the same user, data
# folder and main variables, so either image can take over the other's volume.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE}
ENV PATH=/usr/lib/postgresql/15/bin:$PATH PGDATA=/var/lib/postgresql/data LANG=en_US.utf8
COPY --chown=999:999 entrypoint /usr/local/bin/
# SIGINT is Postgres's fast shutdown. On SIGTERM it would wait for its clients.
STOPSIGNAL SIGINT
ENTRYPOINT ["bash", "/usr/local/bin/entrypoint"]
CMD ["postgres"]
# The install comes late, since some storage drivers read every file again at each later step.
RUN groupadd --system --gid 999 postgres \
    && useradd --system --uid 999 --gid postgres --home-dir /var/lib/postgresql --shell /bin/bash postgres \
    && mkdir -p /etc/postgresql-common/createcluster.d \
    && echo 'create_main_cluster = false' >/etc/postgresql-common/createcluster.d/none.conf \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends postgresql-15 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
    && localedef -i en_US -f UTF-8 en_US.UTF-8 \
    && install --directory --owner postgres --group postgres --mode 700 $PGDATA
USER postgres
