# `docker compose up` runs it all, and `--scale worker=4` adds workers. Settings go in .env: see .env.example.
name: kernelquote

x-kernelquote: &kernelquote
  build: .
  restart: unless-stopped
  env_file:
    - path: .env
      required: false
  environment:
    KERNELQUOTE_DATABASE_URL: postgresql://kernelquote@database/kernelquote
    KERNELQUOTE_API_KEYS: ${KERNELQUOTE_API_KEYS:-}
    # Apart from the URL, so that it may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:-for-compose-network-only}
  depends_on:
    database:
      condition: service_healthy
  logging: &logging
    driver: json-file
    options:
      max-size: 20m
      max-file: "5"

services:
  api:
    <<: *kernelquote
    command: ["serve", "--no-worker"]
    ports:
      - "${PUBLISH_AT:-127.0.0.1:8000}:8000"

  worker:
    <<: *kernelquote
    command: ["worker"]
    # A worker has no port to ask. The API's /readyz counts those that are alive.
    healthcheck:
      disable: true

  database:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: kernelquote
      POSTGRES_DB: kernelquote
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-for-compose-network-only}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that first sets up the volume listens only on its socket.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "kernelquote"]
      interval: 2s
      retries: 30
    logging: *logging

volumes:
  database:
