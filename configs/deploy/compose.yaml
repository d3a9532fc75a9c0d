# Three workers on a NATS cluster of three, with Prometheus and Grafana.
#
#   export SOJOURN_NATS_TOKEN=... SOJOURN_HTTP_TOKEN=...
#   docker compose -f configs/deploy/compose.yaml up -d
#
# Every port is published on loopback alone.
name: sojourn

x-nats: &nats
  image: nats:2.15-alpine
  restart: unless-stopped
  configs:
    - {source: nats, target: /etc/nats/nats-server.conf}
  environment:
    # NATS parses the value, and without the inner quotes would take a token such as 12ab for a number.
    TOKEN: '"${SOJOURN_NATS_TOKEN:?give the token that NATS clients must present}"'
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
    interval: 5s
    start_period: 1m
  stop_grace_period: 30s

x-worker: &worker
  build: ../..
  restart: unless-stopped
  command: [run, --config, /etc/sojourn.yaml]
  configs:
    - {source: worker, target: /etc/sojourn.yaml}
  environment:
    SOJOURN_NATS_TOKEN: ${SOJOURN_NATS_TOKEN:?give the token that NATS clients must present}
    SOJOURN_HTTP_TOKEN: ${SOJOURN_HTTP_TOKEN:?give the password of the page and of Grafana}
  # A worker keeps nothing of its own: the ticks, the models and the signals are in NATS.
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s
  depends_on:
    nats1: {condition: service_healthy}
    nats2: {condition: service_healthy}
    nats3: {condition: service_healthy}

services:
  nats1:
    <<: *nats
    command: [--config, /etc/nats/nats-server.conf, --name, nats1]
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["nats1:/data"]
  nats2:
    <<: *nats
    command: [--config, /etc/nats/nats-server.conf, --name, nats2]
    ports: ["127.0.0.1:4223:4222"]
    volumes: ["nats2:/data"]
  nats3:
    <<: *nats
    command: [--config, /etc/nats/nats-server.conf, --name, nats3]
    ports: ["127.0.0.1:4224:4222"]
    volumes: ["nats3:/data"]

  # A worker answers HTTP under its own host name, which is the one that Prometheus uses.
  worker1: {<<: *worker, hostname: worker1, ports: ["127.0.0.1:8080:8080"]}
  worker2: {<<: *worker, hostname: worker2, ports: ["127.0.0.1:8081:8080"]}
  worker3: {<<: *worker, hostname: worker3, ports: ["127.0.0.1:8082:8080"]}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    secrets: [http_token]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./rules.yaml:/etc/prometheus/rules.yaml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${SOJOURN_HTTP_TOKEN}
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/sojourn.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/sojourn.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/sojourn.json:ro

configs:
  nats: {file: nats.conf}
  worker: {file: worker.yaml}

secrets:
  http_token: {environment: SOJOURN_HTTP_TOKEN}

volumes: {nats1: {}, nats2: {}, nats3: {}, prometheus: {}}
