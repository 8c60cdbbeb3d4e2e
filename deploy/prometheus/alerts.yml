# Alert rules for sicp2mqtt. They expect its scrape job to be named sicp2mqtt.
#
# The bridge decides what is a problem, and waits out warm-ups and short outages itself. So the
# limits are in its config, under [problems], and the rules on problems need no "for".
groups:
  - name: sicp2mqtt
    rules:
      - alert: SicpBridgeDown
        expr: up{job="sicp2mqtt"} == 0 or absent(up{job="sicp2mqtt"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The bridge cannot be scraped, so no display is watched

      - alert: SicpBrokerDown
        expr: sicp2mqtt_broker_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The bridge cannot reach its MQTT broker

      # One alert for the bus. Its displays do not count as offline meanwhile.
      - alert: SicpLinkDown
        expr: sicp2mqtt_link_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The port of bus {{ $labels.bus }} cannot be used

      - alert: SicpDisplayOffline
        expr: sicp2mqtt_display_problem{kind="offline"}
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.name }} does not answer on bus {{ $labels.bus }}"

      - alert: SicpDisplayHot
        expr: sicp2mqtt_display_problem{kind="hot"}
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.name }} is too hot"

      - alert: SicpDisplayNoSignal
        expr: sicp2mqtt_display_problem{kind="no_signal"}
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.name }} is on, and has no usable signal"

      - alert: SicpDisplayNotObeying
        expr: sicp2mqtt_display_problem{kind="not_obeying"}
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.name }} was told to switch on or off, and has not"

      - alert: SicpDisplayOffSchedule
        expr: sicp2mqtt_display_problem{kind="off_schedule"}
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.name }} is off in its opening hours"

      - alert: SicpDisplayWrongSeries
        expr: sicp2mqtt_display_problem{kind="wrong_series"}
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.name }} seems to be of another series than the config says"

      - alert: SicpWallUneven
        expr: sicp2mqtt_group_problem{kind="uneven"}
        labels: { severity: warning }
        annotations:
          summary: The displays of {{ $labels.name }} differ in power or source

      # A mistyped value is "invalid", and says nothing about the site.
      - alert: SicpCommandsFailing
        expr: >-
          sum without (status) (
            increase(sicp2mqtt_results_total{status=~"refused|timeout|unreachable|busy|partial"}[15m])
          ) >= 5
        labels: { severity: warning }
        annotations:
          summary: Five or more commands have failed in 15 minutes
