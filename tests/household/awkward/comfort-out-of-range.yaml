# Full power until in range, and a warning with the degree-hours.
a cold house:
  horizon: &night {start: 2026-01-15T00:00+01:00, slot_minutes: 60, slots: 4}
  prices: [0.9, 0.5, 0.2, 0.1]
  devices:
    - &unit {type: thermostat, name: unit, power_kw: 2, c_per_kwh: 1, leak_per_hour: 0, initial_c: 13, range_c: [18, 24]}
  expect:
    power_kw: {unit: [2, 2, 1, 0]}
    indoor_c: {unit: [15, 17, 18, 18]}
    warnings: [{device: unit, code: comfort_out_of_range, shortfall: 4, slots: [0, 1]}]

a hot house:
  horizon: *night
  devices: [{<<: *unit, c_per_kwh: -1, initial_c: 29}]
  expect:
    indoor_c: {unit: [27, 25, 24, 24]}
    warnings: [{code: comfort_out_of_range, shortfall: 4, slots: [0, 1]}]

degree-hours on half-hour slots:
  horizon: {<<: *night, slot_minutes: 30}
  devices: [*unit]
  expect:
    indoor_c: {unit: [14, 15, 16, 17]}
    warnings: [{code: comfort_out_of_range, shortfall: 5}]

a heater that is too weak:
  horizon: *night
  outdoor_c: 0
  devices: [{<<: *unit, power_kw: 8, leak_per_hour: 0.5, initial_c: 24}]
  expect:
    indoor_c: {unit: [20, 18, 17, 16.5]}
    warnings: [{code: comfort_out_of_range, shortfall: 2.5, slots: [2, 3]}]

a cooler that is too weak:
  horizon: *night
  outdoor_c: 40
  devices: [{<<: *unit, power_kw: [1, 4], c_per_kwh: -1, leak_per_hour: 0.5, initial_c: 24}]
  expect:
    power_kw: {unit: [4, 4, 4, 4]}
    warnings: [{code: comfort_out_of_range, shortfall: 24.5}]

a cooler on a cold night stays off:
  horizon: *night
  prices: -0.1
  outdoor_c: 12
  devices: [{<<: *unit, c_per_kwh: -1, leak_per_hour: 0.5, initial_c: 20}]
  expect:
    power_kw: {unit: [0, 0, 0, 0]}
    warnings: [{code: comfort_out_of_range, shortfall: 16.5}]

a heater in a hot house stays off:
  horizon: *night
  devices: [{<<: *unit, leak_per_hour: 0.5, initial_c: 36}]
  expect:
    indoor_c: {unit: [28, 24, 22, 21]}
    warnings: [{code: comfort_out_of_range, shortfall: 4, slots: [0]}]

the connection holds it back:
  horizon: *night
  home: {max_import_kw: 1}
  devices: [*unit]
  expect:
    power_kw: {unit: [1, 1, 1, 1]}
    warnings: [{code: comfort_out_of_range, shortfall: 10}]

an on-off unit steps over a narrow range:
  horizon: *night
  devices: [{<<: *unit, power_kw: [2, 2], range_c: [17.5, 18]}]
  expect:
    indoor_c: {unit: [15, 17, 17, 17]}
    warnings: [{code: comfort_out_of_range, shortfall: 4}]
