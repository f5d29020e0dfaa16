# docs/deploying.md walks through these. Two need a decision: kafka.bootstrapServers, and auth.

kafka:
  # Required: host:port, separated by commas.
  bootstrapServers: ""

follow:
  # The brokers of a running installation. One pod then keeps a standby copy of it on kafka.bootstrapServers, and no
  # engine or bridge runs. Its login goes into settings and secretSettings, as follow.kafka.*. See docs/failover.md.
  bootstrapServers: ""

# Required: one of the two.
auth:
  # A Secret with the tokens for TCP and HTTP under the key tokens.json. A change to it needs no restart.
  tokensSecret: ""
  # No tokens: whoever reaches a pod controls every route.
  anonymous: false

tls:
  # A kubernetes.io/tls Secret. It turns on TLS for TCP and HTTP, probes and metrics included. A renewal needs no
  # restart. With a private authority, add `tls.ca.file: /etc/tarry/tls/ca.crt` to settings, so that the engines trust
  # each other while only some of them have the renewed certificate.
  secret: ""

# Topics whose records are copied to another topic after a fixed delay. See docs/delay-topics.md.
delayTopics: []
#   - {source: orders, target: orders-delayed, delay: 15m}

# URLs that get a route's deliveries, each with any further key of docs/webhooks.md. `secret` names a Secret with the key
# "secret", which is mounted at /etc/tarry/secrets/NAME. A change to it needs no restart.
webhooks: {}
#   mail: {route: mail, url: "https://mail.internal/hooks/due", secret: mail-webhook}

# Any of docs/settings.md that the chart does not set itself. A change restarts the pods.
settings: {}
#   partitions: 24
#   topics.allowed: ["orders.*"]
#   metrics.routes: ["shop.*"]
#   inputs:
#     shop: {topic: shop.schedules, routes: ["shop.*"]}
#   audit.log: false
#   kafka.security.protocol: SASL_SSL

# Settings whose values are in Secrets.
secretSettings: {}
#   kafka.sasl.jaas.config: {name: tarry-kafka, key: jaas}

# Secrets to mount, each at /etc/tarry/secrets/NAME: trust stores and the like.
secretMounts: []

image:
  # Where you pushed the image.
  repository: tarry
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# With two, each holds a standby copy of the other's state. More than the partitions add only standbys.
replicas: 2

engine:
  javaOpts: -Xmx512m
  # The heap, 256 MiB of RocksDB cache, and the JVM's own. No CPU limit: throttling makes deliveries late.
  resources:
    requests: {cpu: 500m, memory: 1280Mi}
    limits: {memory: 1280Mi}

bridge:
  enabled: true
  # Tarry's own default is loopback alone, which would turn every other pod away. These are the private ranges.
  allowedHosts: [127.0.0.1, "::1", 10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, 100.64.0.0/10, "fc00::/7"]
  javaOpts: -Xmx256m -XX:+UseG1GC
  resources:
    requests: {cpu: 100m, memory: 640Mi}
    limits: {memory: 640Mi}

# The state is a cache of Kafka's changelog. Without a volume, each new pod restores all of it.
persistence:
  enabled: true
  size: 20Gi
  # Default: the cluster's. Use a block device or a local disk, not NFS.
  storageClass: ""

# A restore fails neither the start-up probe nor the live one: the process is live, and not ready, while it lasts.
probes:
  startup: {periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 120}
  live: {periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
  # An ordinary rebalance ends well within these 30 s, and so takes no pod out of the Service.
  ready: {periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 6}

terminationGracePeriodSeconds: 120

# True where a pod's first address is IPv6.
ipv6: false

service:
  type: ClusterIP
  annotations: {}

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

# Closes the pods to all but each other and these peers. Traffic going out is left open.
networkPolicy:
  enabled: false
  # May reach TCP and HTTP. The default is every pod in the namespace.
  clients:
    - podSelector: {}
  # May reach the two HTTP ports, for metrics.
  monitors: []

# These two need the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
  # With tls.secret: how Prometheus checks the certificate. serverName defaults to the Service's name.
  tlsConfig: {}
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}

# Set a field to null where the platform chooses it, as OpenShift does with the three ids.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}

fullnameOverride: ""
serviceAccountName: ""
priorityClassName: ""
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
topologySpreadConstraints: []
# Default: prefer a node of its own for each pod.
affinity: {}
# For both containers.
extraEnv: []
