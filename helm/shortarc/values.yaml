# docs/kubernetes.md explains these values, and helm/examples has whole sets of them.

# single: one pod, on SQLite. cluster: gateways and workers, on PostgreSQL and a shared volume.
mode: single
fullnameOverride: ''

# Build the image from docker/Dockerfile and push it to your own registry.
image:
  repository: ''
  # Defaults to the chart's appVersion. It may end in @sha256:DIGEST.
  tag: ''
  pullPolicy: IfNotPresent
  pullSecrets: []

# The service's own keys, from docs/configuration.md. The chart sets role, dataDir, database, http, requireGpu,
# dicom.host, dicom.port, dicom.tls and limits.drainSeconds.
config:
  limits:
    jobSeconds: 7200

# An existing Secret with one key for each token.
tokens:
  secretName: shortarc-tokens
  keys:
    - name: admin
      scopes: [submit, read, manage]
    - name: prometheus
      scopes: [metrics]

# Existing Secrets with tls.crt and tls.key. A port without one is not encrypted.
tls:
  http:
    secretName: ''
  dicom:
    secretName: ''
    # Senders then need a certificate that chains to the Secret's ca.crt.
    requireClientCertificate: false

# An existing Secret with the PostgreSQL URL. Cluster only.
database:
  secretName: ''
  key: url

persistence:
  existingClaim: ''
  # Block storage for the single pod, and a class with ReadWriteMany for a cluster.
  storageClass: ''
  size: 100Gi
  annotations: {}

# Volume sources by name, such as {secret: {secretName: pacs-ca}}. Each is mounted read-only at
# /etc/shortarc/files/NAME, for the keys of `config` that name a file or, as a profile's calibration does, a folder.
files: {}

# A volume source that holds model folders, such as {persistentVolumeClaim: {claimName: models}}.
models: {}

# For the pods that reconstruct: the single pod, or the workers.
gpu:
  enabled: false
  # Defaults to the CPU image's tag with -gpu added.
  imageTag: ''
  resourceName: nvidia.com/gpu
  runtimeClassName: ''
  # Without a usable GPU the pod then stays unready, and does not fall back to its processor.
  required: true
  nodeSelector: {}
  tolerations:
    - { key: nvidia.com/gpu, operator: Exists, effect: NoSchedule }

# Each kind of pod also takes env, podLabels, podAnnotations, nodeSelector, tolerations, affinity,
# topologySpreadConstraints and priorityClassName. Its grace period follows from drainSeconds.
single:
  drainSeconds: 300
  resources:
    requests: { cpu: '2', memory: 4Gi }
    limits: { cpu: '8', memory: 16Gi }

gateway:
  replicas: 2
  drainSeconds: 60
  resources:
    requests: { cpu: 250m, memory: 512Mi }
    limits: { memory: 2Gi }

# drainSeconds defaults to config.limits.jobSeconds here, so that a worker always ends the job that it has.
worker:
  replicas: 2
  resources:
    requests: { cpu: '2', memory: 4Gi }
    limits: { cpu: '8', memory: 16Gi }

# Scales the workers with KEDA, from what Prometheus knows of the queue.
autoscaling:
  enabled: false
  prometheusUrl: ''
  minReplicas: 1
  maxReplicas: 8
  # Queued and running jobs for each worker.
  jobsPerWorker: 1
  # How long the need must have been lower before a worker goes.
  scaleDownSeconds: 600
  # Replaces the query, for a Prometheus that does not scrape by the chart's ServiceMonitor.
  query: ''
  # A KEDA TriggerAuthentication and its authModes, such as {name: prometheus, modes: bearer}.
  authentication: {}

# Each also takes nodePort, loadBalancerClass and loadBalancerSourceRanges.
service:
  http:
    type: ClusterIP
    port: 8080
    externalTrafficPolicy: Local
    annotations: {}
  dicom:
    type: ClusterIP
    port: 11112
    # Local keeps the sender's address, which dicom.senders and the audit log need.
    externalTrafficPolicy: Local
    annotations: {}

ingress:
  enabled: false
  className: ''
  host: ''
  tlsSecretName: ''
  annotations: {}

networkPolicy:
  enabled: true
  # Lists of NetworkPolicy peers. An empty list admits nobody.
  httpFrom:
    - podSelector: {}
  metricsFrom:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: monitoring }
  # The addresses in config.dicom.senders are admitted as well.
  dicomFrom: []
  # Lists of egress rules. Once enabled, pods reach only DNS and the database, and all but workers the peers.
  egress:
    enabled: false
    database: []
    peers: []

# One budget for the gateways and one for the workers. A single pod has none, as it could only block a node's drain.
disruptionBudget:
  enabled: true
  maxUnavailable: 1

serviceAccountName: ''

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }

monitoring:
  # This and the alerts need the Prometheus Operator.
  serviceMonitor:
    enabled: false
    labels: {}
    interval: 30s
    # One of tokens.keys, with the scope `metrics`.
    token: prometheus
    # With tls.http, the default trusts that Secret's ca.crt, for the name FULLNAME-http.NAMESPACE.svc.
    tlsConfig: {}
  alerts:
    enabled: false
    labels: {}
    # Where your copy of docs/runbook.md is served.
    runbookUrl: docs/runbook.md
    disabled: []
  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels: { grafana_dashboard: '1' }
    annotations: {}
