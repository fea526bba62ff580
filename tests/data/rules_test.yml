# For `promtool test rules`: each rule on a series that should set it off, beside one that should not.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: wear
    interval: 1m
    input_series:
      - { series: 'mekik_wear_time_left_low_seconds{instance="c",machine="m",part="soon"}', values: 2593200-60x200 }
      - { series: 'mekik_wear_time_left_low_seconds{instance="c",machine="m",part="late"}', values: 9000000-60x200 }
      - { series: 'mekik_wear_time_left_seconds{instance="c",machine="m",part="soon"}', values: 3000000x200 }
      - { series: 'mekik_wear_time_left_seconds{instance="c",machine="m",part="late"}', values: 9900000x200 }
      - { series: 'mekik_wear_used_ratio{instance="c",machine="m",part="late"}', values: 0.5x200 }
      - { series: 'mekik_wear_used_ratio{instance="c",machine="m",part="worn"}', values: 0.85x100 0.95x100 }
      - { series: 'mekik_wear_change{instance="c",machine="m",part="soon",change="faster"}', values: 0x20 1x180 }
      - { series: 'mekik_wear_change{instance="c",machine="m",part="late",change="none"}', values: 1x200 }
      - { series: 'mekik_operating_time_seconds{instance="c",machine="m"}', values: 0+15x200 }
    promql_expr_test:
      - expr: sum(machine:mekik_wear_time_left_seconds:min)
        eval_time: 90m
        exp_samples: [{ labels: "{}", value: 3000000 }]
      - expr: sum(machine:mekik_wear_used_ratio:max)
        eval_time: 90m
        exp_samples: [{ labels: "{}", value: 0.85 }]
      - expr: round(sum(machine:mekik_operating_time_seconds:rate1h), 0.25)
        eval_time: 90m
        exp_samples: [{ labels: "{}", value: 0.25 }]
    alert_rule_test:
      - { alertname: MekikWearLimitNear, eval_time: 70m, exp_alerts: [] }
      - alertname: MekikWearLimitNear
        eval_time: 190m
        exp_alerts:
          - exp_labels: { severity: warning, instance: c, machine: m, part: soon }
            exp_annotations: { summary: "m: soon is near its limit. Plan its maintenance." }
          - exp_labels: { severity: warning, instance: c, machine: m, part: worn }
            exp_annotations: { summary: "m: worn is near its limit. Plan its maintenance." }
      - { alertname: MekikWearDriftFaster, eval_time: 70m, exp_alerts: [] }
      - alertname: MekikWearDriftFaster
        eval_time: 90m
        exp_alerts:
          - exp_labels: { severity: warning, instance: c, machine: m, part: soon, change: faster }
            exp_annotations: { summary: "m: the trend of soon has changed (faster). Inspect it." }

  - name: faults and overruns
    interval: 1m
    input_series:
      - { series: 'mekik_state{instance="c",machine="m",state="fault"}', values: 0x20 1x20 }
      - { series: 'mekik_state{instance="c",machine="m",state="ready"}', values: 1x20 0x20 }
      - { series: 'mekik_alarm_active{instance="c",machine="m",alarm="storage_fault"}', values: 0x20 1x20 }
      - { series: 'mekik_alarm_active{instance="c",machine="m",alarm="worn"}', values: 1x40 }
      - { series: 'mekik_cycles_total{instance="c",machine="m"}', values: 0+15000x40 }
      - { series: 'mekik_missed_cycles_total{instance="c",machine="m"}', values: 0+5x20 100+50x20 }
    alert_rule_test:
      - { alertname: MekikMachineFaulted, eval_time: 19m, exp_alerts: [] }
      - { alertname: MekikStorageFault, eval_time: 19m, exp_alerts: [] }
      - { alertname: MekikCycleOverruns, eval_time: 19m, exp_alerts: [] }
      - alertname: MekikMachineFaulted
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, instance: c, machine: m, state: fault }
            exp_annotations: { summary: "m is stopped by an alarm. See mekik status." }
      - alertname: MekikStorageFault
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, instance: c }
            exp_annotations: { summary: "c cannot keep its records. Check its disk." }
      - alertname: MekikCycleOverruns
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, instance: c }
            exp_annotations: { summary: "c misses more than one cycle in a thousand. Look for other load." }

  - name: runtime gone
    interval: 1m
    input_series:
      - { series: 'up{job="mekik",instance="sound"}', values: 1x40 }
      - { series: 'mekik_control_up{job="mekik",instance="sound",machine="m"}', values: 1x40 }
      - { series: 'up{job="mekik",instance="ended"}', values: 1x20 0x20 }
      - { series: 'up{job="mekik",instance="hung"}', values: 1x40 }
      - { series: 'mekik_control_up{job="mekik",instance="hung",machine="m"}', values: 1x20 0x20 }
      - { series: 'up{job="mekik",instance="silent"}', values: 1x20 }
    alert_rule_test:
      - { alertname: MekikRuntimeGone, eval_time: 19m, exp_alerts: [] }
      - alertname: MekikRuntimeGone
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, instance: ended }
            exp_annotations: { summary: "mekik on ended is not running its cycle. See its log." }
          - exp_labels: { severity: critical, instance: hung }
            exp_annotations: { summary: "mekik on hung is not running its cycle. See its log." }
          - exp_labels: { severity: critical, instance: silent }
            exp_annotations: { summary: "mekik on silent is not running its cycle. See its log." }
