apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "tarry.metadata" (list . "" dict) | nindent 2 }}
spec:
  replicas: {{ empty .Values.follow.bootstrapServers | ternary .Values.replicas (min 1 .Values.replicas) }}
  serviceName: {{ include "tarry.name" . }}-pods
  # One by one, the first pod would restore every partition before the second started.
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels: {{- include "tarry.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tarry.selector" . | nindent 8 }}
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      annotations:
        checksum/settings: {{ include "tarry.settings" . | sha256sum | quote }}
        kubectl.kubernetes.io/default-container: engine
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      # A Service named tarry would otherwise put TARRY_PORT and similar variables among the settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $key, $value := pick .Values "serviceAccountName" "priorityClassName" "nodeSelector" "tolerations" "topologySpreadConstraints" "affinity" }}
      {{- if $value }}
      {{- dict $key $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- if not .Values.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {{- include "tarry.selector" . | nindent 20 }}
      {{- end }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - ports:
            - {name: http, containerPort: 7080}
          {{- include "tarry.container" (dict "root" . "role" "engine" "health" "http") | nindent 10 }}
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: TARRY_HTTP_ADVERTISED
              value: "{{ .Values.ipv6 | ternary "[$(POD_IP)]" "$(POD_IP)" }}:7080"
        {{- if include "tarry.hasBridge" . }}
        - ports:
            - {name: tcp, containerPort: 7000}
            - {name: bridge-http, containerPort: 7081}
          {{- include "tarry.container" (dict "root" . "role" "bridge" "health" "bridge-http") | nindent 10 }}
        {{- end }}
      volumes:
        - {name: settings, configMap: {name: {{ include "tarry.name" . }}}}
        - {name: engine-tmp, emptyDir: {}}
        {{- if include "tarry.hasBridge" . }}
        - {name: bridge-tmp, emptyDir: {}}
        {{- end }}
        {{- if not .Values.persistence.enabled }}
        - {name: state, emptyDir: {}}
        {{- end }}
        {{- with .Values.auth.tokensSecret }}
        - {name: tokens, secret: {secretName: {{ quote . }}}}
        {{- end }}
        {{- with .Values.tls.secret }}
        - {name: tls, secret: {secretName: {{ quote . }}}}
        {{- end }}
        {{- range $i, $secret := include "tarry.secretMounts" . | splitList " " | compact }}
        - {name: secret-{{ $i }}, secret: {secretName: {{ quote $secret }}}}
        {{- end }}
  {{- if .Values.persistence.enabled }}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ .Values.persistence.size }}}
  {{- end }}
