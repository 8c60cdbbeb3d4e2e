# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: a restart of the bridge is no alert, and a longer outage is
    interval: 1m
    input_series:
      - series: up{job="sicp2mqtt"}
        values: 1 0 1 0 0 0
    alert_rule_test:
      - { eval_time: 1m, alertname: SicpBridgeDown, exp_alerts: [] }
      - eval_time: 5m
        alertname: SicpBridgeDown
        exp_alerts:
          - exp_labels: { severity: critical, job: sicp2mqtt }
            exp_annotations: { summary: "The bridge cannot be scraped, so no display is watched" }

  - name: a job under another name is noticed
    interval: 1m
    input_series:
      - series: up{job="signage"}
        values: 1 1 1
    alert_rule_test:
      - eval_time: 2m
        alertname: SicpBridgeDown
        exp_alerts:
          - exp_labels: { severity: critical, job: sicp2mqtt }
            exp_annotations: { summary: "The bridge cannot be scraped, so no display is watched" }

  - name: the broker is lost
    interval: 1m
    input_series:
      - series: sicp2mqtt_broker_up
        values: 1 0 1 0 0 0
    alert_rule_test:
      - { eval_time: 1m, alertname: SicpBrokerDown, exp_alerts: [] }
      - eval_time: 5m
        alertname: SicpBrokerDown
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The bridge cannot reach its MQTT broker" }

  - name: a lost link is one alert, and none for its displays
    interval: 1m
    input_series:
      - series: sicp2mqtt_link_up{bus="main"}
        values: 1 0 0
      - series: sicp2mqtt_link_up{bus="other"}
        values: 1 1 1
      - series: sicp2mqtt_display_problem{display="left",name="Left",bus="main",kind="link_down"}
        values: _ 1 1
    alert_rule_test:
      - { eval_time: 1m, alertname: SicpLinkDown, exp_alerts: [] }
      - eval_time: 2m
        alertname: SicpLinkDown
        exp_alerts:
          - exp_labels: { severity: critical, bus: main }
            exp_annotations: { summary: "The port of bus main cannot be used" }
      - { eval_time: 2m, alertname: SicpDisplayOffline, exp_alerts: [] }

  - name: each problem of a display has its own alert, which ends with it
    interval: 1m
    input_series:
      - series: sicp2mqtt_display_problem{display="left",name="Left",bus="main",kind="offline"}
        values: _ 1 stale
      - series: sicp2mqtt_display_problem{display="left",name="Left",bus="main",kind="hot"}
        values: _ 1
      - series: sicp2mqtt_display_problem{display="left",name="Left",bus="main",kind="no_signal"}
        values: _ 1
      - series: sicp2mqtt_display_problem{display="left",name="Left",bus="main",kind="not_obeying"}
        values: _ 1
      - series: sicp2mqtt_display_problem{display="left",name="Left",bus="main",kind="off_schedule"}
        values: _ 1
      - series: sicp2mqtt_display_problem{display="left",name="Left",bus="main",kind="wrong_series"}
        values: _ 1
    alert_rule_test:
      - { eval_time: 0m, alertname: SicpDisplayOffline, exp_alerts: [] }
      - eval_time: 1m
        alertname: SicpDisplayOffline
        exp_alerts:
          - exp_labels: { severity: critical, display: left, name: Left, bus: main, kind: offline }
            exp_annotations: { summary: "Left does not answer on bus main" }
      - { eval_time: 2m, alertname: SicpDisplayOffline, exp_alerts: [] }
      - eval_time: 1m
        alertname: SicpDisplayHot
        exp_alerts:
          - exp_labels: { severity: critical, display: left, name: Left, bus: main, kind: hot }
            exp_annotations: { summary: "Left is too hot" }
      - eval_time: 1m
        alertname: SicpDisplayNoSignal
        exp_alerts:
          - exp_labels: { severity: warning, display: left, name: Left, bus: main, kind: no_signal }
            exp_annotations: { summary: "Left is on, and has no usable signal" }
      - eval_time: 1m
        alertname: SicpDisplayNotObeying
        exp_alerts:
          - exp_labels: { severity: warning, display: left, name: Left, bus: main, kind: not_obeying }
            exp_annotations: { summary: "Left was told to switch on or off, and has not" }
      - eval_time: 1m
        alertname: SicpDisplayOffSchedule
        exp_alerts:
          - exp_labels: { severity: warning, display: left, name: Left, bus: main, kind: off_schedule }
            exp_annotations: { summary: "Left is off in its opening hours" }
      - eval_time: 1m
        alertname: SicpDisplayWrongSeries
        exp_alerts:
          - exp_labels: { severity: warning, display: left, name: Left, bus: main, kind: wrong_series }
            exp_annotations: { summary: "Left seems to be of another series than the config says" }

  - name: a wall alerts for itself, not for its members, and its name stays text
    interval: 1m
    input_series:
      - series: 'sicp2mqtt_group_problem{group="wall",name="{{ 1 }}",kind="uneven"}'
        values: _ 1
      - series: 'sicp2mqtt_group_problem{group="wall",name="{{ 1 }}",kind="members"}'
        values: 1 1
    alert_rule_test:
      - { eval_time: 0m, alertname: SicpWallUneven, exp_alerts: [] }
      - eval_time: 1m
        alertname: SicpWallUneven
        exp_alerts:
          - exp_labels: { severity: warning, group: wall, name: "{{ 1 }}", kind: uneven }
            exp_annotations: { summary: "The displays of {{ 1 }} differ in power or source" }

  - name: failures of different kinds add up, and mistyped values do not count
    interval: 1m
    input_series:
      - series: sicp2mqtt_results_total{status="ok"}
        values: 0+50x40
      - series: sicp2mqtt_results_total{status="invalid"}
        values: 0+50x40
      - series: sicp2mqtt_results_total{status="timeout"}
        values: 0x15 3x24
      - series: sicp2mqtt_results_total{status="refused"}
        values: 0x19 3x20
    alert_rule_test:
      - { eval_time: 18m, alertname: SicpCommandsFailing, exp_alerts: [] }
      - eval_time: 21m
        alertname: SicpCommandsFailing
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Five or more commands have failed in 15 minutes" }
      - { eval_time: 40m, alertname: SicpCommandsFailing, exp_alerts: [] }
