apiVersion: 1
providers:
  - name: rail-dispatcher
    folder: rail-dispatcher
    type: file
    options:
      path: /etc/dashboards
