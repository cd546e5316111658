# A list of the wrong length is refused, with both lengths and the form that declares a step.
24 values for 48 slots:
  horizon: &day {start: 2026-01-15T00:00+01:00, slot_minutes: 30, slots: 48}
  devices:
    - type: base_load
      name: house
      power_kw: &hourly [0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  refused: [household 'home', device 'house', power_kw, 24 values, 48 slots, '"step_minutes": 60']

in the PV:
  horizon: *day
  home: {pv_kw: *hourly}
  refused: [household 'home', pv_kw, 24 values, 48 slots, step_minutes]

the same values with their step:
  horizon: *day
  devices:
    - {type: base_load, name: house, power_kw: {start: 2026-01-15T00:00+01:00, step_minutes: 60, values: *hourly}}
  expect: {running: {house: [[12, 16]]}}
