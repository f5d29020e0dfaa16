# For `promtool test rules`. Each case lists every alert that fires, so it also shows that no other does.
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: a burst, a long restore and one failed transaction wake nobody
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 1x60}
      - {series: 'tarry_engine_ready{job="a", instance="1"}', values: 0x60}
      - {series: 'tarry_restored_records_total{job="a", instance="1"}', values: 0+1000x60}
      - {series: 'tarry_active_restored_records_total{job="a", instance="1"}', values: 0+1000x60}
      - {series: 'tarry_schedules_overdue{job="a"}', values: 0x30 9000x7 0x22}
      - {series: 'tarry_transaction_failures_total{job="a"}', values: 0x34 1x25}
      - {series: 'tarry_dead_letters_total{job="a", code="expired"}', values: 7x60}
      - {series: 'tarry_input_lag_seconds{job="a"}', values: 0.3x60}
      - {series: 'tarry_input_lost_records_total{job="a"}', values: 0x60}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="0.05"}', values: 0+999x60}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="5.0"}', values: 0+1000x60}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="+Inf"}', values: 0+1000x60}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[30m])
        eval_time: 30m
        exp_samples: []

  - name: each kind of trouble has its alert
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="gone"}', values: 1x4 stale}
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 0x40}
      # Its standbys keep up, while nothing is restored for partitions of its own.
      - {series: 'tarry_restored_records_total{job="a", instance="0"}', values: 500+100x40}
      - {series: 'tarry_active_restored_records_total{job="a", instance="0"}', values: 500x40}
      - {series: 'tarry_schedules_overdue{job="a"}', values: 1x40}
      - {series: 'tarry_transaction_failures_total{job="a"}', values: 0+1x40}
      - {series: 'tarry_dead_letters_total{job="a", code="expired"}', values: 0x30 1x9}
      - {series: 'tarry_bridge_dead_letters_total{job="a", code="too-large"}', values: 0x30 1x9}
      - {series: 'tarry_input_lag_seconds{job="a"}', values: 0+30x40}
      - {series: 'tarry_team_input_lag_seconds{job="a", input="behind"}', values: 0+30x40}
      - {series: 'tarry_team_input_available{job="a", input="missing"}', values: 0x40}
      - {series: 'tarry_team_input_available{job="a", input="fine"}', values: 1x40}
      - {series: 'tarry_catchup_timeouts_total{job="a"}', values: 0x10 1x29}
      - {series: 'tarry_input_lost_records_total{job="a"}', values: 0x40}
      - {series: 'tarry_bridge_deliveries_lost_total{job="a"}', values: 3x40}
      - {series: 'tarry_delay_overdue_seconds{job="a", source="s", target="t"}', values: 0+30x40}
      - {series: 'tarry_delay_available{job="missing", source="s", target="t"}', values: 0x40}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="1.0"}', values: 0+90x40}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="5.0"}', values: 0+100x40}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="+Inf"}', values: 0+100x40}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="TarryNoEngine", job="gone"}', value: 1}
          - {labels: '{alertname="TarryEngineStuck", job="a"}', value: 1}
          - {labels: '{alertname="TarryDelayTopicLate", job="a"}', value: 1}
          - {labels: '{alertname="TarryDelayTopicLate", job="missing"}', value: 1}
          - {labels: '{alertname="TarryOverdue", job="a"}', value: 1}
          - {labels: '{alertname="TarryDeliveriesLate", job="a"}', value: 1}
          - {labels: '{alertname="TarryInputLagging", job="a"}', value: 1}
          - {labels: '{alertname="TarryTeamInputLagging", job="a"}', value: 2}
          - {labels: '{alertname="TarryCatchUpTimedOut", job="a"}', value: 1}
          - {labels: '{alertname="TarryDeadLetters", job="a"}', value: 2}
          - {labels: '{alertname="TarryTransactionsFailing", job="a"}', value: 1}
          - {labels: '{alertname="TarryRecordsLost", job="a"}', value: 1}

  - name: a bridge that restarts or is scaled away, a slow job, one broker and a fresh certificate wake nobody
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 1x60}
      - {series: 'up{job="a", instance="restarts"}', values: 1x10 0x1 1x47}
      - {series: 'tarry_bridge_connections{job="a", instance="restarts"}', values: 5x10 stale _ 5x47}
      - {series: 'tarry_bridge_ready{job="a", instance="restarts"}', values: 1x10 stale _ 0x2 1x44}
      - {series: 'up{job="a", instance="removed"}', values: 1x4 stale}
      - {series: 'tarry_bridge_connections{job="a", instance="removed"}', values: 5x4 stale}
      - {series: 'up{job="other", instance="not-tarry"}', values: 0x60}
      - {series: 'tarry_bridge_route_stalled_seconds{job="a", instance="restarts"}', values: 0+30x8 0x51}
      - {series: 'tarry_unchecked_topics{job="a"}', values: 0x10 1x1 0x47}
      - {series: 'tarry_weak_topics{job="a", kind="single-broker"}', values: 5x60}
      - {series: 'tarry_weak_topics{job="a", kind="replicas"}', values: NaN 0x59}
      - {series: 'tarry_tls_certificate_expiry_timestamp_seconds{job="a"}', values: 2592000x60}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[30m])
        eval_time: 30m
        exp_samples: []

  - name: trouble with bridges, topics and certificates has its alert
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 1x40}
      - {series: 'tarry_bridge_connections{job="gone", instance="only"}', values: 5x4 stale}
      - {series: 'up{job="a", instance="dead"}', values: 1x4 0x35}
      - {series: 'tarry_bridge_connections{job="a", instance="dead"}', values: 5x4 stale}
      - {series: 'tarry_bridge_connections{job="a", instance="unready"}', values: 5x40}
      - {series: 'tarry_bridge_ready{job="a", instance="unready"}', values: 0x40}
      - {series: 'tarry_bridge_route_stalled_seconds{job="a", instance="busy"}', values: 0+30x40}
      - {series: 'tarry_unchecked_topics{job="a"}', values: 1x40}
      - {series: 'tarry_weak_topics{job="a", kind="replicas"}', values: 2x40}
      - {series: 'tarry_tls_certificate_expiry_timestamp_seconds{job="a", instance="renewed"}', values: 2592000x40}
      - {series: 'tarry_tls_certificate_expiry_timestamp_seconds{job="a", instance="missed"}', values: 864000x40}
    promql_expr_test:
      - expr: count by (alertname, job, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="TarryNoBridge", job="gone"}', value: 1}
          - {labels: '{alertname="TarryBridgeDown", job="a", instance="dead"}', value: 1}
          - {labels: '{alertname="TarryBridgeDown", job="a", instance="unready"}', value: 1}
          - {labels: '{alertname="TarryRouteStalled", job="a", instance="busy"}', value: 1}
          - {labels: '{alertname="TarryRouteUnchecked", job="a"}', value: 1}
          - {labels: '{alertname="TarryWeakDurability", job="a"}', value: 1}
          - {labels: '{alertname="TarryCertificateExpiring", job="a"}', value: 1}

  - name: work that keeps failing has its alert, and a single failure has none
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 1x60}
      - {series: 'tarry_controls_read_failures_total{job="a", instance="denied"}', values: 0+6x60}
      - {series: 'tarry_controls_read_failures_total{job="a", instance="once"}', values: 0x35 3x25}
      - {series: 'tarry_create_time_records_total{job="a", instance="0"}', values: 0+1x60}
      - {series: 'tarry_engine_failing_threads{job="a", instance="failing"}', values: 1x60}
      - {series: 'tarry_streams_restarts_total{job="a", instance="restarting"}', values: 0+1x60}
      - {series: 'tarry_streams_restarts_total{job="a", instance="once"}', values: 0x4 1x56}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="TarrySendersTimestamps"}', value: 1}
          - {labels: '{alertname="TarryControlsUnreadable", instance="denied"}', value: 1}
          - {labels: '{alertname="TarryBackgroundFailure", instance="failing"}', value: 1}
          - {labels: '{alertname="TarryBackgroundFailure", instance="restarting"}', value: 1}

  - name: a backlog that goes out at its rate, and a pause of three hours, wake nobody
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 1x600}
      - {series: 'tarry_routes_paused{job="a", instance="0"}', values: 1x360 0x239}
      - {series: 'tarry_routes_overdue{job="a", instance="0", cause="pause"}', values: 1x360 0x239}
      - {series: 'tarry_routes_overdue{job="a", instance="0", cause="rate"}', values: 0x360 1x200 0x38}
      - {series: 'tarry_routes_overdue{job="a", instance="0", cause="other"}', values: 0x360 1 0x238}
      - {series: 'tarry_schedules_overdue{job="a", instance="0"}', values: 0x360 10000x200 0x38}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="1.0"}', values: 0x600}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="300.0"}', values: 0x600}
      - {series: 'tarry_delivery_lateness_seconds_bucket{job="a", le="+Inf"}', values: 0x360 0+3000x200 600000x38}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[5h])
        eval_time: 5h
        exp_samples: []

  - name: a limited route that delivers nothing pages, also beside one that drains, and so do stalled retries and an engine of 0.2
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="limited", instance="0"}', values: 1x20}
      - {series: 'tarry_routes_overdue{job="limited", instance="0", cause="rate"}', values: 1x20}
      - {series: 'tarry_routes_overdue{job="limited", instance="0", cause="other"}', values: 1x20}
      - {series: 'tarry_schedules_overdue{job="limited", instance="0"}', values: 10000x20}
      - {series: 'tarry_routes_overdue{job="retries", instance="0", cause="other"}', values: 1x20}
      - {series: 'tarry_schedules_overdue{job="retries", instance="0"}', values: 0x20}
      - {series: 'tarry_routes_overdue{job="upgrade", instance="new", cause="other"}', values: 0x20}
      - {series: 'tarry_schedules_overdue{job="upgrade", instance="new"}', values: 0x20}
      - {series: 'tarry_schedules_overdue{job="upgrade", instance="old"}', values: 3x20}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 8m
        exp_samples:
          - {labels: 'ALERTS{alertname="TarryOverdue", alertstate="firing", severity="critical", job="limited"}', value: 1}
          - {labels: 'ALERTS{alertname="TarryOverdue", alertstate="firing", severity="critical", job="retries"}', value: 1}
          - {labels: 'ALERTS{alertname="TarryOverdue", alertstate="firing", severity="critical", job="upgrade"}', value: 1}

  - name: a forgotten pause and a rate that never catches up each get a warning, across a restart
    interval: 1m
    input_series:
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 1x1450}
      - {series: 'tarry_routes_paused{job="a", instance="0"}', values: 1x200 stale _x4 1x1245}
      - {series: 'tarry_routes_overdue{job="a", instance="0", cause="rate"}', values: 1x1000 0 1x448}
      - {series: 'tarry_routes_overdue{job="bursts", instance="0", cause="rate"}', values: 1x600 0x10 1x838}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 4h1m
        exp_samples:
          - {labels: '{alertname="TarryRoutePaused", severity="warning"}', value: 1}
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 1d1m
        exp_samples:
          - {labels: '{alertname="TarryRoutePaused", severity="warning"}', value: 1}
          - {labels: '{alertname="TarryRateTooLow", severity="warning"}', value: 1}

  - name: a route in trouble is named, and neither a burst nor a backlog behind a rate is
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="a", instance="0"}', values: 1x40}
      - {series: 'tarry_route_overdue{job="a", instance="0", route="stuck"}', values: 3x40}
      - {series: 'tarry_route_waits_for_rate{job="a", instance="0", route="stuck"}', values: 0x40}
      - {series: 'tarry_route_overdue{job="a", instance="0", route="burst"}', values: 0x35 1000x4}
      - {series: 'tarry_route_overdue{job="a", instance="0", route="campaign"}', values: 1000x40}
      - {series: 'tarry_route_waits_for_rate{job="a", instance="0", route="campaign"}', values: 1x40}
      - {series: 'tarry_route_lateness_seconds_bucket{job="a", route="campaign", le="1.0"}', values: 0x40}
      - {series: 'tarry_route_lateness_seconds_bucket{job="a", route="campaign", le="300.0"}', values: 0+100x40}
      - {series: 'tarry_route_lateness_seconds_bucket{job="a", route="campaign", le="+Inf"}', values: 0+100x40}
      - {series: 'tarry_route_lateness_seconds_bucket{job="a", route="late", le="1.0"}', values: 0+90x40}
      - {series: 'tarry_route_lateness_seconds_bucket{job="a", route="late", le="5.0"}', values: 0+100x40}
      - {series: 'tarry_route_lateness_seconds_bucket{job="a", route="late", le="+Inf"}', values: 0+100x40}
      - {series: 'tarry_route_dead_letters_total{job="a", route="refused"}', values: 0x30 1x9}
      - {series: 'tarry_route_dead_letters_total{job="a", route="burst"}', values: 7x40}
    promql_expr_test:
      - expr: count by (alertname, route) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="TarryRouteOverdue", route="stuck"}', value: 1}
          - {labels: '{alertname="TarryRouteLate", route="late"}', value: 1}
          - {labels: '{alertname="TarryRouteDeadLetters", route="refused"}', value: 1}

  - name: a standby site has no engine, and alerts only for a follower that is behind or gone
    interval: 30s
    input_series:
      - {series: 'tarry_follow_lag_seconds{job="fine"}', values: 0.5x40}
      - {series: 'tarry_follow_lag_seconds{job="behind"}', values: 0+30x40}
      - {series: 'tarry_follow_lag_seconds{job="gone"}', values: 1x4 stale}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 19m
        exp_samples:
          - {labels: '{alertname="TarryFollowerBehind", job="behind"}', value: 1}
          - {labels: '{alertname="TarryFollowerBehind", job="gone"}', value: 1}

  - name: an endpoint that is down for a minute wakes nobody
    interval: 30s
    input_series:
      - {series: 'tarry_engine_ready{job="a"}', values: 1x40}
      - {series: 'tarry_webhook_available{job="a", webhook="restarts"}', values: 1x10 0x2 1x27}
      - {series: 'tarry_webhook_available{job="a", webhook="down"}', values: 1x10 0x29}
    promql_expr_test:
      - expr: count by (alertname, webhook) (count_over_time(ALERTS{alertstate="firing"}[20m]))
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="TarryWebhookUnavailable", webhook="down"}', value: 1}
