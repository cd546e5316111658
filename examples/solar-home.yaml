# Solar, a battery, a car and a tank, on a tariff with cheap nights. docs/own-tariffs.md walks through it.
horizon: {start: 2026-04-14T12:00, timezone: Europe/London, slot_minutes: 30, slots: 48}

households:
  - id: home
    max_import_kw: 14
    max_export_kw: 3.68
    pv_kw: {daily: [0, 0, 0, 0.5, 2.2, 3.7, 3.9, 2.8, 1.1, 0.1, 0, 0]}
    inverter_kw: 3.68
    tariff:
      import_per_kwh:
        weekly:
          mon-fri: [0.09, 0.27, 0.27, 0.27, 0.38, 0.27]  # In steps of 4 h from midnight.
          sat-sun: [0.09, 0.27, 0.27, 0.27, 0.27, 0.27]
      export_per_kwh: 0.05
    devices:
      - {type: base_load, name: house, power_kw: {daily: [0.2, 0.4, 0.4, 0.4, 1.0, 0.6]}}
      - type: battery
        name: battery
        min_kwh: 1
        max_kwh: 9.5
        initial_kwh: 4
        charge_kw: 3.6
        charge_efficiency: 0.95
        discharge_efficiency: 0.95
        wear_per_kwh: 0.03
      - type: ev
        name: car
        window: [18:00, 7:30]
        days: mon-thu
        stays: [{arrive: fri 18:00, leave: mon 7:30}]
        max_kwh: 60
        initial_kwh: 30
        final_kwh: 45
        charge_kw: [1.4, 7.2]
        charge_efficiency: 0.9
        start_cost: 0.02
      - type: water_heater
        name: tank
        litres: 210
        power_kw: [3, 3]
        draw_kw: {daily: [0, 0, 0, 1.3, 0.2, 0.1, 0.1, 0.1, 0.1, 0.5, 0.8, 0.1]}
        loss_w_per_c: 1.8
        range_c: [45, 70]
        initial_c: 52
      - type: fixed_cycle
        name: dishwasher
        window: [20:00, 7:00]
        profile_kw: [0.15, 2.0, 0.15, 0.15, 1.9, 0.1]
        step_minutes: 15
