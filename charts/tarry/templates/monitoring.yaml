{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "tarry.metadata" (list . "" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  jobLabel: app.kubernetes.io/instance
  selector:
    matchLabels:
      {{- include "tarry.selector" . | nindent 6 }}
      app.kubernetes.io/component: pods
  endpoints:
    {{- range include "tarry.hasBridge" . | empty | ternary (list "http") (list "http" "bridge-http") }}
    - port: {{ . }}
      path: /metrics
      interval: {{ $.Values.serviceMonitor.interval }}
      {{- if $.Values.tls.secret }}
      scheme: https
      {{- $usual := dict "serverName" (printf "%s.%s.svc" (include "tarry.name" $) $.Release.Namespace) }}
      tlsConfig: {{- mergeOverwrite $usual $.Values.serviceMonitor.tlsConfig | toYaml | nindent 8 }}
      {{- end }}
    {{- end }}
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "tarry.metadata" (list . "" .Values.prometheusRule.labels) | nindent 2 }}
spec: {{- .Files.Get "monitoring/alerts.yml" | nindent 2 }}
{{- end }}
{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tarry.metadata" (list . "-dashboard" .Values.dashboard.labels) | nindent 2 }}
data:
  tarry.json: | {{- .Files.Get "monitoring/dashboard.json" | nindent 4 }}
{{- end }}
