{{/* Takes a dict: root, role (engine or bridge) and health (the name of its HTTP port). Its env list comes last. */}}
{{- define "tarry.container" -}}
{{- $values := .root.Values -}}
{{- $own := get $values .role -}}
name: {{ .role }}
image: {{ printf "%s:%s" $values.image.repository ($values.image.tag | default .root.Chart.AppVersion) | quote }}
imagePullPolicy: {{ $values.image.pullPolicy }}
args: [{{ empty $values.follow.bootstrapServers | ternary .role "follow" }}, --config, /etc/tarry/settings/tarry.json]
resources: {{- toYaml $own.resources | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: {drop: [ALL]}
{{- range $probe := list (list "startup" "startup" "live") (list "liveness" "live" "live") (list "readiness" "ready" "ready") }}
{{ index $probe 0 }}Probe:
  httpGet:
    path: /health/{{ index $probe 2 }}
    port: {{ $.health }}
    scheme: {{ empty $values.tls.secret | ternary "HTTP" "HTTPS" }}
  {{- index $probe 1 | get $values.probes | toYaml | nindent 2 }}
{{- end }}
volumeMounts:
  - {name: settings, mountPath: /etc/tarry/settings, readOnly: true}
  # RocksDB and the compression codecs unpack their native libraries here.
  - {name: {{ .role }}-tmp, mountPath: /tmp}
  {{- if eq .role "engine" }}
  - {name: state, mountPath: /var/lib/tarry}
  {{- end }}
  {{- if $values.auth.tokensSecret }}
  - {name: tokens, mountPath: /etc/tarry/tokens, readOnly: true}
  {{- end }}
  {{- if $values.tls.secret }}
  - {name: tls, mountPath: /etc/tarry/tls, readOnly: true}
  {{- end }}
  {{- range $i, $secret := include "tarry.secretMounts" .root | splitList " " | compact }}
  - {name: secret-{{ $i }}, mountPath: /etc/tarry/secrets/{{ $secret }}, readOnly: true}
  {{- end }}
env:
  - {name: JAVA_OPTS, value: {{ $own.javaOpts | quote }}}
  {{- range $key, $reference := $values.secretSettings }}
  - name: TARRY_{{ upper $key | replace "." "_" }}
    valueFrom:
      secretKeyRef: {{- toYaml $reference | nindent 8 }}
  {{- end }}
  {{- with $values.extraEnv }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
