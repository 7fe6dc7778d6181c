# docker build -f docker/Dockerfile -t srd-mpi .
#
# Both bases must be the same Debian or Ubuntu release, so that they have the same Open MPI.
ARG BUILD_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY scripts/setup.sh scripts/
RUN bash scripts/setup.sh
# The dependencies, built for an empty program, are a layer that outlasts changes to the sources.
COPY Cargo.toml Cargo.lock ./
RUN mkdir -p src tests/suite && touch tests/suite/main.rs && echo 'fn main() {}' >src/main.rs \
    && cargo build --release --locked --bin srd-mpi \
    && cargo clean --release --locked --package srd-mpi
COPY configs configs
COPY src src
RUN cargo build --release --locked --bin srd-mpi && strip target/release/srd-mpi

FROM ${RUNTIME_IMAGE} AS base
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends openmpi-bin \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --non-unique --uid 1000 srd \
    && install -d -o srd /data
# MPI can't tell that a container is short of cores, and containers forbid its single-copy path,
# which Open MPI 4 and 5 each have a switch for.
ENV OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_smsc=^cma
WORKDIR /data

# One machine of the SLURM cluster in compose.yaml. Its daemons run as root, and its jobs as srd.
FROM base AS node
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        libpmix-dev munge python3-matplotlib slurm-client slurmctld slurmd \
    && rm -rf /var/lib/apt/lists/*
COPY docker/slurm.conf /etc/slurm/
COPY docker/node.sh /usr/local/sbin/
COPY scripts /opt/srd-mpi/scripts
COPY configs /opt/srd-mpi/configs
COPY --from=build /source/target/release/srd-mpi /usr/local/bin/
ENTRYPOINT ["node.sh"]

FROM base AS runtime
COPY --from=build /source/target/release/srd-mpi /usr/local/bin/
USER srd
CMD ["srd-mpi"]
