# Prometheus accepts its settings, the rules and the dashboard's queries, and each alert fires when it should.
cp "$project"/charts/tarry/monitoring/* "$project/config/compose/prometheus.yml" "$project/.ci/checks/alerts-test.yml" .
promtool check config prometheus.yml
promtool test rules alerts-test.yml

jq '{groups: [{name: "dashboard", rules: [.panels[] | .id as $id | .targets[]?
    | {record: "panel:\($id):\(.refId)", expr: (.expr | gsub("[$]__[a-z_]+"; "5m"))}]}]}' dashboard.json >queries.json
promtool check rules queries.json | grep -E 'SUCCESS: [1-9][0-9]* rules'
