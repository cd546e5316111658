# 860 litres hold almost exactly 1 kWh for each °C.
a tank heats when it is cheap, for a later draw:
  horizon: &three {start: 2026-01-15T00:00+01:00, slot_minutes: 60, slots: 3}
  prices: [0.1, 0.3, 0.2]
  devices:
    - &tank {type: water_heater, name: tank, litres: 859.8452, power_kw: 3, draw_kw: [0, 4, 0], range_c: [45, 70], initial_c: 50}
  expect: {power_kw: {tank: [3, 0, 1]}}

a heat pump's COP follows the weather:
  horizon: *three
  prices: 0.2
  outdoor_c: [-10, 5, 30]
  devices: [{<<: *tank, power_kw: 0.8, cop: [[0, 2], [10, 4]]}]
  expect: {power_kw: {tank: [0, 0.26667, 0.8]}}

a draw that the element cannot meet:
  horizon: *three
  devices: [{<<: *tank, power_kw: 1, draw_kw: [0, 9, 0]}]
  expect:
    power_kw: {tank: [1, 1, 1]}
    shortfall: {comfort_out_of_range: 3, target_unreachable: 6}

a measured temperature:
  horizon: *three
  prices: [0.1, 0.3, 0.2]
  devices: [*tank]
  state: {tank: {water_c: 53}}
  expect: {power_kw: {tank: [1, 0, 0]}}

a fuel cell runs while power is dear, and the boiler does the rest:
  horizon: *three
  prices: [0.05, 0.4, 0.05]
  home: {max_export_kw: 5}
  devices:
    - {type: chp, name: cell, litres: 859.8452, power_kw: [0.3, 1], heat_per_kwh: 1, draw_kw: 2, range_c: [45, 70],
       initial_c: 45, fuel_per_kwh: 0.2, running_per_hour: 0.02, start_cost: 0.1, boiler_per_kwh: 0.1}
  expect: {power_kw: {cell: [0, -1, 0]}, own_cost: 0.82}

a night setback ends:
  horizon: *three
  prices: [0.3, 0.2, 0.1]
  devices:
    - &pump {type: thermostat, name: pump, power_kw: 2, c_per_kwh: 1, leak_per_hour: 0, initial_c: 17, range_c: [[17, 17, 20], 23]}
  expect: {power_kw: {pump: [0, 1, 2]}, warnings: []}

warm walls heat the air:
  horizon: *three
  devices: [{<<: *pump, range_c: [17, 23], mass: {air_per_hour: 0.5, mass_per_hour: 0.25, initial_c: 21}}]
  expect: {indoor_c: {pump: [19, 19.5, 19.625]}, power_kw: {pump: [0, 0, 0]}}

a range that crosses itself:
  horizon: *three
  devices: [{<<: *pump, range_c: [[17, 24, 20], 23]}]
  refused: [range_c, "01:00"]

a COP out of order:
  horizon: *three
  devices: [{<<: *pump, cop: [[7, 4], [2, 3]]}]
  refused: [cop, coldest]
