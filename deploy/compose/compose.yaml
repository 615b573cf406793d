# The server, and a job that runs against it on demand or from cron:
#   export CACHEREPLAY_TOKEN=$(openssl rand -hex 32) LOGS=/var/log/nginx
#   docker compose up -d server
#   docker compose run --rm nightly
x-common: &common
  image: cachereplay
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    CACHEREPLAY_TOKEN: ${CACHEREPLAY_TOKEN:?Set CACHEREPLAY_TOKEN to a long random text}

services:
  server:
    <<: *common
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    # Without TLS, since the traffic stays on this host.
    command: [serve, --listen, "0.0.0.0:50071", --insecure]
    ports: ["127.0.0.1:50071:50071"]
    volumes: ["store:/var/lib/cachereplay"]
    restart: unless-stopped

  nightly:
    <<: *common
    profiles: [jobs]
    command: [job, run, /etc/cachereplay/nightly.job, --server, "server:50071"]
    depends_on:
      server: {condition: service_healthy}
    healthcheck: {disable: true}
    # adm, which can read Debian's logs.
    group_add: ["4"]
    volumes:
      - ../kubernetes/nightly/nightly.job:/etc/cachereplay/nightly.job:ro
      - ${LOGS:-/var/log/nginx}:/logs:ro
      - results:/results

volumes:
  store:
  results:
