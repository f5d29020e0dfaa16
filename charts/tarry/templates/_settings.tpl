{{/* Copies .from into .into under dotted keys, so that {tick: {ms: 5}} and {tick.ms: 5} are checked alike. */}}
{{- define "tarry.flatten" -}}
{{- range $key, $value := .from -}}
  {{- if kindIs "map" $value -}}
    {{- include "tarry.flatten" (dict "from" $value "into" $.into "prefix" (print $.prefix $key ".")) -}}
  {{- else -}}
    {{- $_ := set $.into (print $.prefix $key) $value -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{/* The settings file that the engine and the bridge share. */}}
{{- define "tarry.settings" -}}
{{- $given := dict -}}
{{- include "tarry.flatten" (dict "from" .Values.settings "into" $given "prefix" "") -}}

{{- $valueFor := dict
  "kafka.bootstrap.servers" "kafka.bootstrapServers"
  "follow.kafka.bootstrap.servers" "follow.bootstrapServers"
  "bridge.allowed.hosts" "bridge.allowedHosts"
  "delay.topics" "delayTopics"
  "auth.tokens.file" "auth.tokensSecret"
  "http.allow.anonymous" "auth.anonymous"
  "tls.cert.file" "tls.secret"
  "tls.key.file" "tls.secret" -}}
{{- $fixed := list "data.dir" "http.bind" "http.advertised" "bridge.bind" "bridge.http.bind" -}}
{{- range $key := concat (keys $given) (keys .Values.secretSettings) -}}
  {{- $plain := lower $key | replace "_" "." | replace "-" "." -}}
  {{- if hasKey $valueFor $plain -}}
    {{- fail (printf "the chart sets %s from the value %s; set that instead" $key (get $valueFor $plain)) -}}
  {{- else if hasSuffix "group.instance.id" $plain -}}
    {{- fail (printf "all pods would share one %s, and each engine keeps its own on its volume; remove it" $key) -}}
  {{- else if has $plain $fixed -}}
    {{- fail (printf "the chart sets %s itself; remove it" $key) -}}
  {{- else if and (hasKey $given $key) (regexMatch "(password|jaas\\.config|secret|keystore\\.key)$" $plain) -}}
    {{- fail (printf "%s would be readable in a ConfigMap; move it from settings to secretSettings" $key) -}}
  {{- end -}}
{{- end -}}
{{- if eq (empty .Values.auth.tokensSecret) (not .Values.auth.anonymous) -}}
  {{- fail "set one of auth.tokensSecret (a Secret with tokens.json) and auth.anonymous=true (no tokens)" -}}
{{- end -}}

{{- $name := include "tarry.name" . -}}
{{- $inNamespace := printf "%s.%s" $name .Release.Namespace -}}
{{- $hostnames := list $name $inNamespace (print $inNamespace ".svc") (print $inNamespace ".svc.cluster.local") -}}
{{- $own := dict
  "kafka.bootstrap.servers" (required "set kafka.bootstrapServers to your brokers' host:port" .Values.kafka.bootstrapServers)
  "bridge.allowed.hosts" .Values.bridge.allowedHosts -}}
{{- if .Values.auth.anonymous -}}
  {{- $_ := set $own "http.allow.anonymous" true -}}
  {{- $_ := set $own "http.hostnames" (get $given "http.hostnames" | join "," | append $hostnames | compact) -}}
{{- else -}}
  {{- $_ := set $own "auth.tokens.file" "/etc/tarry/tokens/tokens.json" -}}
{{- end -}}
{{- with .Values.follow.bootstrapServers -}}
  {{- $_ := set $own "follow.kafka.bootstrap.servers" . -}}
{{- end -}}
{{- range $label, $webhook := .Values.webhooks -}}
  {{- include "tarry.flatten" (dict "from" (omit $webhook "secret") "into" $own "prefix" (printf "webhooks.%s." $label)) -}}
  {{- $_ := set $own (printf "webhooks.%s.secret.file" $label) (printf "/etc/tarry/secrets/%s/secret" $webhook.secret) -}}
{{- end -}}
{{- if and .Values.webhooks (not .Values.bridge.enabled) -}}
  {{- fail "the bridge calls webhooks; set bridge.enabled=true" -}}
{{- end -}}
{{- range .Values.delayTopics -}}
  {{- $_ := set $own "delay.topics" (append (get $own "delay.topics" | default list) (printf "%s:%s:%s" .source .target .delay)) -}}
{{- end -}}
{{- if .Values.tls.secret -}}
  {{- $_ := set $own "tls.cert.file" "/etc/tarry/tls/tls.crt" -}}
  {{- $_ := set $own "tls.key.file" "/etc/tarry/tls/tls.key" -}}
{{- end -}}
{{- merge $own $given | toPrettyJson -}}
{{- end }}
