# A target that cannot be met gets all that physics allows, and a warning with the rest.
an EV needs 26 kWh, with 2 h at 7 kW:
  horizon: &night {start: 2026-01-15T00:00+01:00, slot_minutes: 60, slots: 4}
  prices: [0.1, 0.5, 0.9, 0.1]
  devices:
    - &car {type: ev, name: car, window: [1:00, 3:00], max_kwh: 60, initial_kwh: 10, final_kwh: 36, charge_kw: 7}
  expect:
    power_kw: {car: [0, 7, 7, 0]}
    stored_kwh: {car: [null, 17, 24, null]}
    warnings: [{device: car, code: target_unreachable, shortfall: 12}]

with losses:
  horizon: *night
  devices: [{<<: *car, charge_efficiency: 0.5}]
  expect:
    power_kw: {car: [0, 7, 7, 0]}
    warnings: [{code: target_unreachable, shortfall: 19}]

only just reachable:
  horizon: *night
  devices: [{<<: *car, final_kwh: 24}]
  expect: {power_kw: {car: [0, 7, 7, 0]}}

the connection is weaker than the charger:
  horizon: *night
  home: {max_import_kw: 6}
  devices: [*car, {type: base_load, name: house, power_kw: [1, 1, 2, 1]}]
  expect:
    power_kw: {car: [0, 5, 4, 0]}
    warnings: [{code: target_unreachable, shortfall: 17}]

a battery makes up for the weak connection:
  horizon: *night
  home: {max_import_kw: 4}
  devices:
    - {<<: *car, final_kwh: 24}
    - {type: battery, name: wall, max_kwh: 10, initial_kwh: 6, final_kwh: 0, charge_kw: 5}
  expect: {power_kw: {car: [0, 7, 7, 0]}}

the charger's minimum does not fit the connection:
  horizon: *night
  home: {max_import_kw: 3}
  devices: [{<<: *car, charge_kw: [4.1, 11]}]
  expect:
    power_kw: {car: [0, 0, 0, 0]}
    warnings: [{code: target_unreachable, shortfall: 26}]

an on-off charger would overfill it:
  horizon: *night
  devices: [{<<: *car, max_kwh: 20, final_kwh: 20, charge_kw: [7, 7]}]
  expect:
    power_kw: {car: [0, 7, 0, 0]}
    warnings: [{code: target_unreachable, shortfall: 3}]

two EVs share a connection:
  horizon: *night
  home: {max_import_kw: 10}
  devices: [{<<: *car, final_kwh: 24}, {<<: *car, name: van, final_kwh: 24}]
  expect: {net_kw: [0, 10, 10, 0], shortfall: {target_unreachable: 8}}

a battery that cannot fill in time:
  horizon: *night
  devices: [{type: battery, name: wall, max_kwh: 10, initial_kwh: 1, final_kwh: 10, charge_kw: 2}]
  expect:
    power_kw: {wall: [2, 2, 2, 2]}
    warnings: [{device: wall, code: target_unreachable, shortfall: 1}]

a cycle needs more hours than there are:
  horizon: *night
  devices: [&washer {type: shiftable, name: washer, levels_kw: [1, 2], energy_kwh: 11}]
  expect:
    power_kw: {washer: [2, 2, 2, 2]}
    warnings: [{device: washer, code: target_unreachable, shortfall: 3}]

a cycle's shortest run outlasts the horizon:
  horizon: *night
  devices: [{<<: *washer, min_on_minutes: 300}]
  expect:
    power_kw: {washer: [0, 0, 0, 0]}
    warnings: [{code: target_unreachable, shortfall: 11}]

a single run takes the longest gap in the base load:
  horizon: *night
  home: {max_import_kw: 3}
  devices:
    - {<<: *washer, energy_kwh: 5, single_run: true}
    - {type: base_load, name: house, power_kw: [0, 3, 2, 1]}
  expect:
    power_kw: {washer: [0, 0, 1, 2]}
    warnings: [{code: target_unreachable, shortfall: 2}]
