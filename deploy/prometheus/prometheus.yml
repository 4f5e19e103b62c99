global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [alerts.yml]

# To be notified of alerts, name your Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: dispatcher
    authorization:
      credentials_file: /run/secrets/http_token
    static_configs:
      - targets: ["dispatcher:8080"]
