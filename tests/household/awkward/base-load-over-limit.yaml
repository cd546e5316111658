# Base load alone is above the connection limit: there is a plan, and a warning with the slots.
nothing can help:
  horizon: &evening {start: 2026-01-15T17:00+01:00, slot_minutes: 60, slots: 4}
  home: &weak {max_import_kw: 5}
  devices: [&house {type: base_load, name: house, power_kw: [1, 7, 6, 1]}]
  expect:
    net_kw: [1, 7, 6, 1]
    warnings: [&excess {device: null, code: import_limit_exceeded, shortfall: 2, slots: [1, 2]}]

other devices keep out of those slots:
  horizon: *evening
  prices: [0.9, 0.1, 0.1, 0.9]
  home: *weak
  devices:
    - *house
    - {type: ev, name: car, max_kwh: 8, initial_kwh: 0, charge_kw: 7}
  expect: {power_kw: {car: [4, 0, 0, 4]}, warnings: [*excess]}

the sun helps:
  horizon: *evening
  home: {<<: *weak, pv_kw: 1.5}
  devices: [*house]
  expect: {warnings: [{code: import_limit_exceeded, shortfall: 0.5, slots: [1]}]}

a battery charges first and covers it:
  horizon: *evening
  home: *weak
  devices: [*house, &wall {type: battery, name: wall, max_kwh: 10, initial_kwh: 0, charge_kw: 3}]
  expect: {net_kw: [4, 5, 5, 1]}

a small battery covers a part:
  horizon: {<<: *evening, slots: 2}
  home: *weak
  devices: [{<<: *house, power_kw: [1, 7]}, {<<: *wall, max_kwh: 0.5}]
  expect: {net_kw: [1.5, 6.5], warnings: [{code: import_limit_exceeded, shortfall: 1.5, slots: [1]}]}
