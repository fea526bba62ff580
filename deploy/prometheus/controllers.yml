# One entry for each mekik that this Prometheus can reach. Changes take effect without a restart.
# `instance` names the controller in rules and dashboards, so it must be unique in the fleet.
- targets: ["127.0.0.1:8080"]
  labels:
    instance: controller1
