{{/* At most 52 characters: Kubernetes adds a hash to it in a label of 63. */}}
{{- define "tarry.name" -}}
{{- $usual := contains "tarry" .Release.Name | ternary .Release.Name (printf "%s-tarry" .Release.Name) -}}
{{- /* A Service's name starts with a letter, and a release's need not. */ -}}
{{- $usual = regexMatch "^[0-9]" .Release.Name | ternary (print "tarry-" .Release.Name) $usual -}}
{{- .Values.fullnameOverride | default $usual | replace "." "-" | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{/* Empty for false. A standby copy must not be delivered from. */}}
{{- define "tarry.hasBridge" -}}
{{- if and .Values.bridge.enabled (not .Values.follow.bootstrapServers) }}true{{ end -}}
{{- end }}

{{/* The names of all the Secrets to mount under /etc/tarry/secrets, separated by spaces. */}}
{{- define "tarry.secretMounts" -}}
{{- $names := .Values.secretMounts -}}
{{- range .Values.webhooks }}{{ $names = append $names .secret }}{{ end -}}
{{- uniq $names | join " " -}}
{{- end }}

{{- define "tarry.selector" -}}
app.kubernetes.io/name: tarry
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Takes a list: the chart's context, a suffix for the name, and more labels. */}}
{{- define "tarry.metadata" -}}
{{- $root := index . 0 -}}
name: {{ include "tarry.name" $root }}{{ index . 1 }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "tarry.selector" $root | nindent 2 }}
  app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $root.Release.Service }}
  {{- with index . 2 }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- define "tarry.ports" -}}
- {name: http, port: 7080, targetPort: http}
{{- if include "tarry.hasBridge" . }}
- {name: tcp, port: 7000, targetPort: tcp}
{{- end }}
{{- end }}
