%YAML 1.2
---
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - name: An invented timber train
    id: timber
    formation: [engine, wagon, wagon, wagon, wagon, wagon, wagon, wagon, wagon, wagon, wagon, wagon, wagon]
vehicles:
  - name: Diesel locomotive
    id: engine
    vehicle_type: traction unit
    length: 20
    mass: 90
    speed_limit: 120
    base_resistance: 2.5
    air_resistance: 6
    tractive_effort: [[0, 270000], [25, 250000], [40, 162000], [60, 108000], [80, 81000], [120, 54000]]
  - name: Stake wagon
    id: wagon
    vehicle_type: freight
    length: 21
    mass: 22
    load_limit: 58
    speed_limit: 90
    base_resistance: 1.3
    air_resistance: 4.5
