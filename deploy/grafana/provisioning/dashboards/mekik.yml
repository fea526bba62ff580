apiVersion: 1
providers:
  - name: mekik
    folder: mekik
    type: file
    options:
      path: /etc/grafana/dashboards
