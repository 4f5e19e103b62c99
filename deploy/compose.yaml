# Run ./make-secrets.sh first. docs/operations.md has the settings.
x-common: &common
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

services:
  dispatcher:
    <<: *common
    build: ..
    init: true
    depends_on: [mosquitto]
    # It needs up to 12 s to commit its batch and say that it is offline.
    stop_grace_period: 20s
    environment:
      DISPATCHER_AREA: /area
      DISPATCHER_BROKER: mqtt://mosquitto:1883
      DISPATCHER_BROKER_USERNAME: dispatcher
      DISPATCHER_BROKER_PASSWORD_FILE: /run/secrets/mqtt_dispatcher
      DISPATCHER_TOKEN_FILE: /run/secrets/http_token
      DISPATCHER_CLOCK: ${CLOCK:-wall}
      DISPATCHER_VERIFY: ${VERIFY:-false}
    secrets: [mqtt_dispatcher, http_token]
    volumes:
      - ${AREA:-../examples/meet}:/area:ro
      - journal:/var/lib/dispatcher
    ports: ["${HTTP_BIND:-127.0.0.1}:8080:8080"]

  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    working_dir: /mosquitto/data
    entrypoint: [sh, /etc/broker/start.sh]
    # It writes its queues to disk as it stops.
    stop_grace_period: 60s
    secrets: [mqtt_dispatcher, mqtt_feed, mqtt_viewer]
    volumes:
      - ./mosquitto:/etc/broker:ro
      - broker:/mosquitto/data
    ports: ["${MQTT_BIND:-127.0.0.1}:1883:1883"]

  prometheus:
    <<: *common
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    secrets: [http_token]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus
    # It has no login, so it stays on loopback.
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *common
    image: grafana/grafana:12.1.1
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_admin
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/dashboards/traffic.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    secrets: [grafana_admin]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["${HTTP_BIND:-127.0.0.1}:3000:3000"]

volumes:
  journal:
  broker:
  metrics:
  grafana:

secrets:
  http_token: {file: ./secrets/http_token}
  grafana_admin: {file: ./secrets/grafana_admin}
  mqtt_dispatcher: {file: ./secrets/mqtt_dispatcher}
  mqtt_feed: {file: ./secrets/mqtt_feed}
  mqtt_viewer: {file: ./secrets/mqtt_viewer}
