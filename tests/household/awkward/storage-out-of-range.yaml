# The true state is kept, never made worse, and brought back as soon as it can be.
a battery starts at 14%, its minimum being 15%:
  horizon: &night {start: 2026-01-15T00:00+01:00, slot_minutes: 60, slots: 4}
  prices: [0.9, 0.5, 0.2, 0.1]
  devices:
    - &wall {type: battery, name: wall, min_kwh: 1.5, max_kwh: 10, initial_kwh: 1.4, charge_kw: 3}
    - &house {type: base_load, name: house, power_kw: 0.5}
  expect:
    stored_kwh: {wall: [1.5, 1.5, 1.5, 1.5]}
    warnings: [{device: wall, code: storage_out_of_range, shortfall: 0.1, slots: []}]

it takes three slots to come back:
  horizon: *night
  prices: [0.9, 0.5, 0.2, 0.1]
  devices: [{<<: *wall, initial_kwh: 0, charge_kw: 0.6}, *house]
  expect:
    stored_kwh: {wall: [0.6, 1.2, 1.5, 1.5]}
    warnings: [{code: storage_out_of_range, shortfall: 1.5, slots: [0, 1]}]

its minimum power takes it further in:
  horizon: *night
  devices: [{<<: *wall, charge_kw: [1, 3], discharge_kw: [0, 0]}]
  expect:
    power_kw: {wall: [1, 0, 0, 0]}
    warnings: [{code: storage_out_of_range, shortfall: 0.1}]

it waits for room on the connection:
  horizon: *night
  home: {max_import_kw: 2}
  devices: [*wall, {<<: *house, power_kw: [2, 2, 1, 1]}]
  expect:
    stored_kwh: {wall: [1.4, 1.4, 1.5, 1.5]}
    warnings: [{code: storage_out_of_range, slots: [0, 1]}]

above its maximum, with export:
  horizon: *night
  prices: [-0.4, -0.3, -0.2, -0.1]
  home: {max_export_kw: 5}
  devices: [{<<: *wall, initial_kwh: 11.2, final_kwh: 10}]
  expect:
    stored_kwh: {wall: [10, 10, 10, 10]}
    warnings: [{code: storage_out_of_range, shortfall: 1.2}]

above its maximum, it can discharge only into the load:
  horizon: *night
  prices: [-0.4, -0.3, -0.2, -0.1]
  devices: [{<<: *wall, initial_kwh: 11.2}, *house]
  expect:
    stored_kwh: {wall: [10.7, 10.2, 10, 10]}
    warnings: [{code: storage_out_of_range, shortfall: 1.2, slots: [0, 1]}]

above its maximum, with nowhere to discharge:
  horizon: *night
  prices: -0.1
  devices: [{<<: *wall, initial_kwh: 11.2}]
  expect:
    power_kw: {wall: [0, 0, 0, 0]}
    warnings: [{code: storage_out_of_range, slots: [0, 1, 2, 3]}]

an EV arrives nearly empty:
  horizon: *night
  prices: [0.1, 0.9, 0.5, 0.1]
  devices:
    - {type: ev, name: car, window: [1:00, 4:00], min_kwh: 10, max_kwh: 60, initial_kwh: 1, final_kwh: 12, charge_kw: 7}
  expect:
    power_kw: {car: [0, 7, 2, 2]}
    warnings: [{device: car, code: storage_out_of_range, shortfall: 9, slots: [1]}]
