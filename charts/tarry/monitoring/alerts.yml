# docs/monitoring.md says what to do about each. One installation is one job in one namespace.
groups:
  - name: tarry
    rules:
      - alert: TarryNoEngine
        # The second half notices one installation of several whose engines have all gone.
        expr: |
          (absent(tarry_engine_ready) unless on () tarry_follow_lag_seconds)
          or (count by (namespace, job) (last_over_time(tarry_engine_ready[1d]))
            unless count by (namespace, job) (tarry_engine_ready))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No engine is reporting, so nothing may be firing.

      - alert: TarryEngineStuck
        # A restore is progress, however long it takes. A standby's updates are not.
        expr: tarry_engine_ready == 0 unless rate(tarry_active_restored_records_total[2m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is neither ready nor restoring."

      - alert: TarryOverdue
        # The least over a minute, so that a burst which drains does not count. An engine of 0.2 has only the second gauge.
        expr: |
          sum by (namespace, job) (min_over_time(tarry_routes_overdue{cause="other"}[1m])
            or ignoring (cause) min_over_time(tarry_schedules_overdue[1m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Deliveries are overdue, and neither a pause nor a rate explains it.

      - alert: TarryRoutePaused
        # The most over some minutes, so that a restart of the engines does not begin the wait again.
        expr: max by (namespace, job) (max_over_time(tarry_routes_paused[10m])) > 0
        for: 4h
        labels: {severity: warning}
        annotations:
          summary: "A route has been paused for hours, and may have been forgotten. Paused routes: {{ $value }}."

      - alert: TarryRateTooLow
        # Nearly all the time, so that a restart does not begin the wait again, and bursts that drain do not count.
        expr: avg_over_time((max by (namespace, job) (tarry_routes_overdue{cause="rate"}) > bool 0)[1h:1m]) > 0.9
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: Deliveries have been waiting behind a route's rate for a whole day.

      - alert: TarryDeliveriesLate
        # What waits behind a rate is late on purpose.
        expr: |
          histogram_quantile(0.99,
            sum by (namespace, job, le) (rate(tarry_delivery_lateness_seconds_bucket[5m]))) > 1
          unless max by (namespace, job) (max_over_time(tarry_routes_overdue{cause="rate"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of deliveries are more than a second late.

      - alert: TarryInputLagging
        expr: max by (namespace, job) (tarry_input_lag_seconds) > 30
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Input is {{ $value | humanizeDuration }} behind, so new schedules and cancels wait that long."

      - alert: TarryTeamInputLagging
        expr: |
          max by (namespace, job, input) (tarry_team_input_lag_seconds) > 30
          or min by (namespace, job, input) (tarry_team_input_available) == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The input {{ $labels.input }} is far behind, or cannot be read."

      - alert: TarryFollowerBehind
        # The second half notices a follower that has stopped, unless engines have taken its place.
        expr: |
          max by (namespace, job) (tarry_follow_lag_seconds) > 60
          or (count by (namespace, job) (last_over_time(tarry_follow_lag_seconds[1d]))
            unless count by (namespace, job) (tarry_follow_lag_seconds or tarry_engine_ready))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The standby copy is far behind, so a failover would lose what has been scheduled since.

      - alert: TarryCatchUpTimedOut
        expr: sum by (namespace, job) (increase(tarry_catchup_timeouts_total[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Schedules fired before all input was read, so a cancel may have come too late.

      - alert: TarryDeadLetters
        expr: |
          sum by (namespace, job, code) (increase(tarry_dead_letters_total[15m])) > 0
          or sum by (namespace, job, code) (increase(tarry_bridge_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "There are new dead letters with the code {{ $labels.code }}."

      - alert: TarryTransactionsFailing
        expr: sum by (namespace, job) (increase(tarry_transaction_failures_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Transactions keep failing, and each failure pauses deliveries.

      - alert: TarryControlsUnreadable
        expr: rate(tarry_controls_read_failures_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot read the routes' controls, so it misses new pauses and rates."

      - alert: TarrySendersTimestamps
        expr: sum by (namespace, job) (increase(tarry_create_time_records_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: One of Tarry's topics has been set to CreateTime, and needs LogAppendTime.

      - alert: TarryBackgroundFailure
        expr: tarry_engine_failing_threads > 0 or increase(tarry_streams_restarts_total[1h]) >= 3
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Background work on {{ $labels.instance }} keeps failing. Its log says which."

      - alert: TarryRecordsLost
        # A loss is found as a process starts, before the first scrape, so no increase would be seen.
        expr: |
          sum by (namespace, job) (tarry_input_lost_records_total) > 0
          or sum by (namespace, job) (tarry_adapter_lost_records_total) > 0
          or sum by (namespace, job) (tarry_delay_lost_records_total) > 0
          or sum by (namespace, job) (tarry_bridge_deliveries_lost_total) > 0
          or sum by (namespace, job) (tarry_follow_lost_records_total) > 0
        labels: {severity: critical}
        annotations:
          summary: Retention removed records before they were read.

      - alert: TarryDelayTopicLate
        expr: |
          max by (namespace, job, source, target) (tarry_delay_overdue_seconds) > 10
          or min by (namespace, job, source, target) (tarry_delay_available) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Records of {{ $labels.source }} are not reaching {{ $labels.target }} on time."

      - alert: TarryWebhookUnavailable
        expr: min by (namespace, job, webhook) (tarry_webhook_available) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The endpoint of the webhook {{ $labels.webhook }} keeps failing, so its deliveries wait."

      - alert: TarryNoBridge
        # An installation that has had no bridge for a day is taken to need none.
        expr: |
          count by (namespace, job) (last_over_time(tarry_bridge_connections[1d]))
          unless count by (namespace, job) (tarry_bridge_connections)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No bridge is reporting, so TCP clients may be getting nothing.

      - alert: TarryBridgeDown
        # The second half is a scrape target that used to be a bridge. One that was scaled away is no target.
        expr: |
          max by (namespace, job, instance) (tarry_bridge_ready == 0
            or (up == 0 and on (namespace, job, instance) last_over_time(tarry_bridge_connections[1d])))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The bridge {{ $labels.instance }} does not answer or is not ready."

      - alert: TarryRouteStalled
        expr: max by (namespace, job, instance) (tarry_bridge_route_stalled_seconds) > 300
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "A route's clients on {{ $labels.instance }} have acknowledged nothing for {{ $value | humanizeDuration }}."

      - alert: TarryRouteUnchecked
        expr: max by (namespace, job) (tarry_unchecked_topics) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Deliveries are waiting for Kafka to describe or create their topic.

      - alert: TarryWeakDurability
        expr: max by (namespace, job, kind) (tarry_weak_topics{kind!="single-broker"}) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} topics are set up in a way that can lose records: {{ $labels.kind }}."

      - alert: TarryCertificateExpiring
        expr: min by (namespace, job) (tarry_tls_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The TLS certificate has {{ $value | humanizeDuration }} left."

      # These three cover the routes in metrics.routes. Their label `route` lets Alertmanager page the route's owner.
      - alert: TarryRouteOverdue
        expr: |
          sum by (namespace, job, route) (min_over_time(tarry_route_overdue[1m])
            unless min_over_time(tarry_route_waits_for_rate[1m]) == 1) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Deliveries of {{ $labels.route }} are overdue, and neither a pause nor a rate explains it."

      - alert: TarryRouteLate
        expr: |
          histogram_quantile(0.99,
            sum by (namespace, job, route, le) (rate(tarry_route_lateness_seconds_bucket[5m]))) > 1
          unless max by (namespace, job, route) (max_over_time(tarry_route_waits_for_rate[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the deliveries of {{ $labels.route }} are more than a second late."

      - alert: TarryRouteDeadLetters
        expr: sum by (namespace, job, route) (increase(tarry_route_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.route }} has new dead letters."
