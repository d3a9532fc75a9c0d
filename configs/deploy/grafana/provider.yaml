apiVersion: 1
providers:
  - {name: Sojourn, type: file, options: {path: /etc/grafana/dashboards}}
