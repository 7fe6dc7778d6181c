# A SLURM cluster on one machine: docker compose -f docker/compose.yaml up -d --build
x-machine: &machine
  image: srd-mpi-node
  init: true
  volumes: [data:/data, home:/home/srd]

services:
  controller:
    <<: *machine
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: node
      network: ${BUILD_NETWORK:-default}
      args:
        BUILD_IMAGE: ${BUILD_IMAGE:-rust:1-bookworm}
        RUNTIME_IMAGE: ${RUNTIME_IMAGE:-debian:bookworm-slim}
    hostname: controller
    command: [slurmctld]
  node1:
    <<: *machine
    hostname: node1
    command: [slurmd]
    depends_on: [controller]
  node2:
    <<: *machine
    hostname: node2
    command: [slurmd]
    depends_on: [controller]

networks:
  default:
    internal: true

volumes:
  data:
  home:
