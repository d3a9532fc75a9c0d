global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yaml]

scrape_configs:
  - job_name: sojourn
    authorization:
      credentials_file: /run/secrets/http_token
    static_configs:
      - targets: ["worker1:8080", "worker2:8080", "worker3:8080"]
