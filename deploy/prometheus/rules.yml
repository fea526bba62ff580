groups:
  - name: mekik-recording
    rules:
      - record: machine:mekik_wear_time_left_seconds:min
        expr: min by (instance, machine) (mekik_wear_time_left_seconds)
      - record: machine:mekik_wear_used_ratio:max
        expr: max by (instance, machine) (mekik_wear_used_ratio)
      - record: machine:mekik_operating_time_seconds:rate1h
        expr: max by (instance, machine) (deriv(mekik_operating_time_seconds[1h]))
      # All machines of a controller share its cycle.
      - record: instance:mekik_missed_cycles:ratio_rate5m
        expr: >-
          max by (instance) (rate(mekik_missed_cycles_total[5m])
          / (rate(mekik_missed_cycles_total[5m]) + rate(mekik_cycles_total[5m])))

  - name: mekik-alerts
    rules:
      - alert: MekikWearLimitNear
        expr: >-
          max by (instance, machine, part)
          (mekik_wear_time_left_low_seconds < 30 * 86400 or mekik_wear_used_ratio > 0.9)
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.machine }}: {{ $labels.part }} is near its limit. Plan its maintenance."
      - alert: MekikWearDriftFaster
        expr: mekik_wear_change{change!="none"} == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.machine }}: the trend of {{ $labels.part }} has changed ({{ $labels.change }}). Inspect it."
      - alert: MekikMachineFaulted
        expr: mekik_state{state="fault"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.machine }} is stopped by an alarm. See mekik status."
      - alert: MekikCycleOverruns
        expr: instance:mekik_missed_cycles:ratio_rate5m > 0.001
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} misses more than one cycle in a thousand. Look for other load."
      - alert: MekikStorageFault
        expr: max by (instance) (mekik_alarm_active{alarm="storage_fault"}) == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot keep its records. Check its disk."
      # The last line notices a controller whose remote write has ended.
      - alert: MekikRuntimeGone
        expr: >-
          min by (instance) (up{job="mekik"} or mekik_control_up) == 0
          or max by (instance) (last_over_time(up{job="mekik"}[1d])) unless on (instance) up{job="mekik"}
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "mekik on {{ $labels.instance }} is not running its cycle. See its log."
