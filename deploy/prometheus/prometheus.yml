global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: mekik
    file_sd_configs:
      - files: [controllers.yml]

# For a fleet, run this on each controller and send everything to one central Prometheus, which is
# started with --web.enable-remote-write-receiver. Point Grafana at that one.
#
# remote_write:
#   - url: https://metrics.example.com/api/v1/write
#     basic_auth:
#       username: controller1
#       password_file: remote_write.password
