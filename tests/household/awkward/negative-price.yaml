# A negative price, a full battery and 5 kW of sun. A battery has one power per slot, so it cannot burn
# energy by charging and discharging at once.
curtailed if allowed:
  horizon: &noon {start: 2026-06-15T12:00+02:00, slot_minutes: 60, slots: 1}
  prices: -0.1
  home: {pv_kw: 5, max_export_kw: 10}
  devices:
    - &wall {type: battery, name: wall, max_kwh: 10, initial_kwh: 10, charge_kw: 5, charge_efficiency: 0.9, discharge_efficiency: 0.9}
  expect: {power_kw: {wall: [0]}, net_kw: [0], curtailed_kw: [5], cost: 0}

otherwise exported, at a cost:
  horizon: *noon
  prices: -0.1
  home: {pv_kw: 5, max_export_kw: 10, pv_curtailable: false}
  devices: [*wall]
  expect: {power_kw: {wall: [0]}, net_kw: [-5], curtailed_kw: [0], cost: 0.5}

the load is then met from the grid:
  horizon: *noon
  prices: -0.1
  home: {pv_kw: 5, max_export_kw: 10}
  devices: [*wall, {type: base_load, name: house, power_kw: 1}]
  expect: {net_kw: [1], curtailed_kw: [5], cost: -0.1}
