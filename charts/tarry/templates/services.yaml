apiVersion: v1
kind: Service
metadata:
  {{- include "tarry.metadata" (list . "" dict) | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- if ne .Values.service.type "ClusterIP" }}
  # A node that passed connections on would lend them its own address, which bridge.allowedHosts lets in.
  externalTrafficPolicy: Local
  {{- end }}
  selector: {{- include "tarry.selector" . | nindent 4 }}
  ports: {{- include "tarry.ports" . | nindent 4 }}
---
# Every pod, ready or not, for the StatefulSet and for Prometheus.
apiVersion: v1
kind: Service
metadata: {{- include "tarry.metadata" (list . "-pods" (dict "app.kubernetes.io/component" "pods")) | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "tarry.selector" . | nindent 4 }}
  ports:
    {{- include "tarry.ports" . | nindent 4 }}
    {{- if include "tarry.hasBridge" . }}
    - {name: bridge-http, port: 7081, targetPort: bridge-http}
    {{- end }}
