# One home on a time-of-use tariff: loadweave run examples/one-home.yaml --out result.json
horizon: {start: 2026-03-10T12:00, timezone: Europe/Berlin, slot_minutes: 30, slots: 48}
market:
  c1: {daily: [0.18, 0.18, 0.34, 0.30, 0.24, 0.30, 0.42, 0.26]}  # Per kWh, in steps of 3 h from midnight.
outdoor_c: {daily: [3, 6, 10, 5]}

households:
  - id: home
    max_import_kw: 14
    max_export_kw: 5
    pv_kw: {daily: [0, 0, 0, 0.2, 1.6, 3.1, 3.2, 1.9, 0.3, 0, 0, 0]}
    devices:
      - {type: base_load, name: house, power_kw: {daily: [0.2, 0.5, 0.4, 0.9]}}
      - type: ev
        name: car
        window: [18:30, 7:00]
        max_kwh: 60
        initial_kwh: 25
        final_kwh: 48
        charge_kw: [1.4, 7.4]
        charge_efficiency: 0.9
      - type: shiftable
        name: dishwasher
        window: [20:00, 6:00]
        levels_kw: 0.8
        energy_kwh: 1.2
        max_energy_kwh: 1.2
        min_on_minutes: 90
        single_run: true
      - type: thermostat
        name: heat pump
        power_kw: [0.4, 3]
        c_per_kwh: 0.8
        leak_per_hour: 0.05
        range_c: [19, 23]
        comfort_c: 21
        discomfort: 0.02
