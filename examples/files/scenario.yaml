# One home, with prices and household load from files. docs/from-files.md explains each step.
horizon:
  start: 2026-01-15T12:00
  timezone: Europe/Berlin
  slot_minutes: 30
  slots: 48
market:
  c1: {file: prices.csv, column: Deutschland}
households:
  - id: home
    max_import_kw: 11
    devices:
      - type: base_load
        name: house
        power_kw: {file: meter.csv, timezone: Europe/Berlin, shift_days: 7}
      - type: ev
        name: car
        window: [18:00, 07:00]
        min_kwh: 5
        max_kwh: 60
        initial_kwh: 20
        final_kwh: 45
        charge_kw: [1.4, 7.4]
        discharge_kw: [0, 0]
        charge_efficiency: 0.92
        discharge_efficiency: 0.92
