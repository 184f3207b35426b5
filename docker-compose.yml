# The system that `orelist up` runs, in containers. See docs/running.md.
# No service asks for a password, so every port is published on loopback only.
name: orelist

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

services:
  oxigraph:
    image: ghcr.io/oxigraph/oxigraph:0.5.13
    command: [serve, --location, /data, --bind, "0.0.0.0:7878"]
    ports: ["127.0.0.1:7878:7878"]
    volumes: ["triples:/data"]
    tmpfs: [/health]
    restart: unless-stopped
    healthcheck:
      <<: *health
      # The image has no shell and no HTTP client, but Oxigraph can query a server from a
      # scratch store of its own.
      test:
        - CMD
        - oxigraph
        - update
        - --location
        - /health
        - --update
        - "DELETE { <urn:a> <urn:b> ?up } WHERE { SERVICE <http://127.0.0.1:7878/query> { BIND(1 AS ?up) } }"

  solr:
    image: solr:9.10.1
    # precreate-core copies the configuration only once; cp brings later changes.
    command:
      - bash
      - -c
      - precreate-core orelist /config && cp /config/conf/* /var/solr/data/orelist/conf/ && exec solr-foreground
    environment:
      SOLR_HEAP: 2g
    ports: ["127.0.0.1:8983:8983"]
    volumes: ["index:/var/solr", "./solr_conf:/config/conf:ro"]
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8983/solr/orelist/select?q=*:*&rows=0"]

  redis:
    image: redis:7.4-alpine
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["broker:/data"]
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, ping]

  worker:
    build: .
    init: true
    environment: &settings
      ORELIST_STORE_QUERY_URL: http://oxigraph:7878/query
      ORELIST_STORE_UPDATE_URL: http://oxigraph:7878/update
      ORELIST_SOLR_URL: http://solr:8983/solr/orelist
      ORELIST_BROKER_URL: redis://redis:6379/0
    volumes: ["files:/home/orelist/repository"] # Or stored files would go with the container.
    depends_on: &servers
      oxigraph: { condition: service_healthy }
      solr: { condition: service_healthy }
      redis: { condition: service_healthy }
    restart: unless-stopped
    healthcheck:
      <<: *health
      interval: 30s
      test: [CMD, orelist, status]

  web:
    build: .
    init: true
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      ORELIST_WEB_TOKEN: ${ORELIST_WEB_TOKEN:?Set it to a long random text, which writes will need}
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["files:/home/orelist/repository"]
    depends_on: *servers
    restart: unless-stopped
    healthcheck:
      <<: *health
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:8000/healthz", timeout=5)

volumes:
  triples:
  index:
  broker:
  files:
