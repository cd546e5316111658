# The same homes for a gateway, with cars that are always plugged in, so that a plan may start at any hour.
households:
  - id: elm-1
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, max_kwh: 60, initial_kwh: 20, final_kwh: 45, charge_kw: 7}
  - id: elm-2
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, max_kwh: 60, initial_kwh: 20, final_kwh: 45, charge_kw: 7}
  - id: elm-3
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, max_kwh: 60, initial_kwh: 20, final_kwh: 45, charge_kw: 7}
  - id: oak-1
    max_import_kw: 14
    devices:
      - {type: base_load, name: house, power_kw: 0.5}
      - {type: ev, name: car, max_kwh: 60, initial_kwh: 20, final_kwh: 45, charge_kw: 7}
