%YAML 1.2
---
schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2022.05"
paths:
  - name: Harbour to Summit
    id: bank
    characteristic_sections:
      # metres, km/h, ‰
      - [0, 60, 0]
      - [800, 120, 0]
      - [5000, 120, 3]
      - [9500, 100, 10]
      - [14000, 80, 12]
      - [17000, 100, 4]
      - [20000, 100, 0]
