# Three EVs behind one feeder. Alone, all would start together in the cheap hours and overload it.
horizon: {start: 2026-01-15T12:00+11:00, slot_minutes: 60, slots: 24}
market:
  c1: {daily: [0.12, 0.25, 0.20, 0.40]}
  c2: 0.001
  max_import_kw: 14

households:
  - id: number 1
    max_import_kw: 14
    devices:
      - &house {type: base_load, name: house, power_kw: {daily: [0.3, 0.6, 0.5, 1.4]}}
      - &car {type: ev, name: car, window: [19:00, 7:00], max_kwh: 60, initial_kwh: 35, charge_kw: [1.4, 7.2]}
  - id: number 2
    max_import_kw: 14
    devices:
      - *house
      - {<<: *car, window: [17:00, 6:00], initial_kwh: 40}
      - {type: adjustable, name: porch light, window: [20:00, 24:00], levels_kw: 0.06, off_discomfort: 0.05}
  - id: number 3
    max_import_kw: 14
    max_export_kw: 5
    pv_kw: {daily: [0, 0, 0.8, 3.5, 3.8, 1.6, 0.1, 0]}
    devices:
      - *house
      - *car
      - {type: battery, name: battery, min_kwh: 1, max_kwh: 10, initial_kwh: 3, charge_kw: 5, charge_efficiency: 0.9}
