# Four cars behind one transformer. Three of them share a weak feeder. docs/network.md walks through it.
horizon: {start: 2026-01-15T18:00, timezone: Europe/Berlin, slot_minutes: 60, slots: 14}
market:
  c1: [0.38, 0.38, 0.34, 0.30, 0.26, 0.22, 0.18, 0.14, 0.10, 0.12, 0.16, 0.20, 0.28, 0.32]
network:
  groups: {file: [limits.csv, homes.csv]}
households:
  - id: elm-1
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, window: [18:00, 8:00], max_kwh: 60, initial_kwh: 30, final_kwh: 45, charge_kw: 7}
  - id: elm-2
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, window: [18:00, 8:00], max_kwh: 60, initial_kwh: 30, final_kwh: 45, charge_kw: 7}
  - id: elm-3
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, window: [18:00, 8:00], max_kwh: 60, initial_kwh: 30, final_kwh: 45, charge_kw: 7}
  - id: oak-1
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, window: [18:00, 8:00], max_kwh: 60, initial_kwh: 30, final_kwh: 45, charge_kw: 7}
