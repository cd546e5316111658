# No export is allowed, with 4 kW of sun and 0.5 kW of load.
the rest is curtailed:
  horizon: &noon {start: 2026-06-15T12:00+02:00, slot_minutes: 60, slots: 2}
  home: {pv_kw: [4, 0]}
  devices: [&house {type: base_load, name: house, power_kw: 0.5}]
  expect: {net_kw: [0, 0.5], curtailed_kw: [3.5, 0]}

PV that cannot be curtailed:
  horizon: *noon
  home: &fixed {pv_kw: [4, 0], pv_curtailable: false}
  devices: [*house]
  expect:
    net_kw: [-3.5, 0.5]
    warnings: [{device: null, code: export_limit_exceeded, shortfall: 3.5, slots: [0]}]

a battery takes all of it:
  horizon: *noon
  home: *fixed
  devices: [*house, &wall {type: battery, name: wall, max_kwh: 10, initial_kwh: 0, charge_kw: 5}]
  expect: {net_kw: [0, 0]}

a battery takes what its power allows:
  horizon: *noon
  home: *fixed
  devices: [*house, {<<: *wall, charge_kw: 2}]
  expect: {warnings: [{code: export_limit_exceeded, shortfall: 1.5, slots: [0]}]}

a battery takes what its room allows:
  horizon: *noon
  home: *fixed
  devices: [*house, {<<: *wall, initial_kwh: 9}]
  expect: {warnings: [{code: export_limit_exceeded, shortfall: 2.5, slots: [0]}]}
