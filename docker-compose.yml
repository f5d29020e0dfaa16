# Kafka, the engine and the bridge for one machine, published on loopback only. See docs/deploying.md.
#
#   mvn -B -DskipTests package jib:dockerBuild
#   docker compose up                         # with --profile monitoring: Prometheus and Grafana too

x-tarry: &tarry
  image: tarry:0.3.0
  pull_policy: never
  restart: unless-stopped
  stop_grace_period: 2m
  read_only: true
  cap_drop: [ALL]
  # Native libraries are unpacked and loaded here, and Docker's default is noexec.
  tmpfs: ["/tmp:exec,mode=1777"]
  depends_on:
    kafka: {condition: service_healthy}

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 12

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    stop_grace_period: 1m
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      CLUSTER_ID: dGFycnktaW4tY29tcG9zZQ
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: HOST://:9092,CONTAINERS://:19092,CONTROLLER://:19093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,CONTAINERS://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,CONTAINERS:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:19093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: 1
      # A year. A group that forgot its offsets while the stack was down would be given old deliveries again.
      KAFKA_OFFSETS_RETENTION_MINUTES: 525600
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: 1
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      <<: *health
      start_period: 1m
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/9092"]

  engine:
    <<: *tarry
    command: [engine]
    ports: ["127.0.0.1:7080:7080"]
    volumes: ["state:/var/lib/tarry"]
    environment:
      JAVA_OPTS: -Xmx512m
      TARRY_KAFKA_BOOTSTRAP_SERVERS: kafka:19092
      TARRY_PARTITIONS: 2
      TARRY_TOPICS_ALLOWED: "*"
      # No tokens, which is sound only while the ports stay on loopback.
      TARRY_HTTP_ALLOW_ANONYMOUS: "true"
      TARRY_HTTP_ADVERTISED: engine:7080
    healthcheck:
      <<: *health
      start_period: 10m
      # The image has bash, and may have no curl.
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/7080 && printf 'GET /health/ready HTTP/1.0\r\n\r\n' >&3 && head -n 1 <&3 | grep -q ' 200'

  bridge:
    <<: *tarry
    command: [bridge]
    ports: ["127.0.0.1:7000:7000"]
    environment:
      JAVA_OPTS: -Xmx256m
      TARRY_KAFKA_BOOTSTRAP_SERVERS: kafka:19092
      # Whichever of the two starts first creates the topics.
      TARRY_PARTITIONS: 2
      TARRY_TOPICS_ALLOWED: "*"
      # A connection from the host arrives from Docker's gateway, not from loopback.
      TARRY_BRIDGE_ALLOWED_HOSTS: 127.0.0.1, ::1, 10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, fc00::/7
    healthcheck:
      <<: *health
      start_period: 1m
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/7081 && printf 'GET /health/ready HTTP/1.0\r\n\r\n' >&3 && head -n 1 <&3 | grep -q ' 200'

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./config/compose/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./charts/tarry/monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    profiles: [monitoring]
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./config/compose/grafana-datasource.yml:/etc/grafana/provisioning/datasources/tarry.yml:ro
      - ./config/compose/grafana-dashboards.yml:/etc/grafana/provisioning/dashboards/tarry.yml:ro
      - ./charts/tarry/monitoring/dashboard.json:/etc/grafana/dashboards/tarry.json:ro
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/tarry.json

volumes:
  kafka:
  state:
  prometheus:
