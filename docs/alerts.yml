# Example alert rules for Prometheus. They take the nodes to be scraped under the job "rala".
groups:
  - name: rala
    rules:
      - alert: RalaNodeDown
        expr: up{job="rala"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: RalaNoQuorum
        expr: rala_quorum_margin < 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} sees too few members sign to read or write. Run `rala doctor`."
      - alert: RalaMemberUnreachable
        expr: rala_peer_up{role="replica"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach member {{ $labels.replica }}."
      - alert: RalaPeerDoesNotSign
        expr: rala_peer_unfit == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.role }} {{ $labels.replica }} is connected, and does not or could not sign. `rala member list` says why."
      - alert: RalaReplicaRunsTwice
        expr: rala_peer_copied == 1
        labels: {severity: critical}
        annotations:
          summary: "Two copies of {{ $labels.replica }} ran at once. `rala doctor` says where."
      - alert: RalaMemberFloods
        # A member is named for 10 s at a time, which may fall between two scrapes.
        expr: avg_over_time(rala_peer_flooding[5m]) > 0.25
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Member {{ $labels.replica }} floods {{ $labels.instance }} with entries. If it goes on, `rala member remove` it."
      - alert: RalaPeerConvicted
        expr: delta(rala_accusations[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A peer lied. `rala proof list` shows who."
      - alert: RalaNotHealing
        expr: rala_branches > 1 or rala_accused_members > 0 or rala_pending_changes > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A fork, an eviction or a change of members awaits a quorum at {{ $labels.instance }}."
      - alert: RalaReplicaRefusesToSign
        expr: rala_refusing == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} will never sign again. `rala status` says why; replace it."
      - alert: RalaNoSpare
        expr: rala_spares == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The next liar would not be replaced. Add a spare."
      - alert: RalaPeerLags
        expr: rala_peer_lag_entries > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.replica }} is {{ $value }} entries behind."
      - alert: RalaDiskFillingUp
        expr: rala_disk_free_bytes < clamp(rala_disk_size_bytes / 10, 256 * 2^20, 10 * 2^30)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} will stop when its disk is full. Free some space."
      - alert: RalaSlowDisk
        expr: histogram_quantile(0.99, rate(rala_sync_seconds_bucket[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 100 ms to sync its disk."
