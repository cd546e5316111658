# Tariffs, wear, starts and the batteries' rules, on homes small enough to work out by hand.
a poor export price keeps solar at home:
  horizon: &two {start: 2026-01-15T12:00+01:00, slot_minutes: 60, slots: 2}
  prices: 0
  home: {max_export_kw: 5, pv_kw: [3, 0], tariff: {import_per_kwh: 0.3, export_per_kwh: 0.05}}
  devices:
    - &house {type: base_load, name: house, power_kw: 1}
    - &battery {type: battery, name: battery, max_kwh: 5, initial_kwh: 0, charge_kw: 5}
  expect: {net_kw: [-1, 0], bill: -0.05}

an export that earns more than an import costs:
  horizon: *two
  prices: 0
  home: {max_export_kw: 5, tariff: {import_per_kwh: 0.1, export_per_kwh: 0.15}}
  devices: [*battery]
  expect: {net_kw: [5, -5], bill: -0.25}

wear takes that gain away:
  horizon: *two
  prices: 0
  home: {max_export_kw: 5, tariff: {import_per_kwh: 0.1, export_per_kwh: 0.15}}
  devices: [{<<: *battery, wear_per_kwh: 0.06}]
  expect: {net_kw: [0, 0], own_cost: 0}

no charging from the grid:
  horizon: *two
  prices: [0.1, 0.5]
  home: {pv_kw: [1.4, 0]}
  devices: [*house, {<<: *battery, charge_from_grid: false}]
  expect: {power_kw: {battery: [0.4, -0.4]}}

no discharging to the grid:
  horizon: *two
  prices: [0.1, 0.5]
  home: {max_export_kw: 5}
  devices: [*house, {<<: *battery, discharge_to_grid: false}]
  expect: {net_kw: [2, 0]}

a target that only the grid could meet:
  horizon: *two
  home: {pv_kw: [2, 0]}
  devices: [*house, {<<: *battery, charge_from_grid: false, final_kwh: 3}]
  expect: {shortfall: {target_unreachable: 2}}

a shared inverter:
  horizon: *two
  prices: [0.3, 0.2]
  home: {max_export_kw: 10, pv_kw: [5, 0], inverter_kw: 3}
  devices: [*battery]
  expect: {net_kw: [-3, -2]}

more solar than the inverter passes, and no way to curtail it:
  horizon: *two
  home: {max_export_kw: 10, pv_kw: [5, 0], pv_curtailable: false, inverter_kw: 3}
  devices: [*house]
  expect: {shortfall: {inverter_limit_exceeded: 2}}

energy left has a value:
  horizon: *two
  prices: [0.1, 0.3]
  devices: [{<<: *battery, end_value_per_kwh: 0.2}]
  expect: {net_kw: [5, 0], own_cost: -1}

a peak charge spreads the car down to the peak that is paid for:
  horizon: *two
  prices: [0.1, 0.2]
  home: {tariff: {peak_per_kw: 0.5, peak_so_far_kw: 4}}
  devices: [&car {type: ev, name: car, max_kwh: 60, initial_kwh: 10, final_kwh: 17, charge_kw: 7}]
  expect: {net_kw: [4, 3], bill: 0}

a start cost joins two runs:
  horizon: &three {start: 2026-01-15T12:00+01:00, slot_minutes: 60, slots: 3}
  prices: [0.1, 0.13, 0.11]
  devices: [&stepped {<<: *car, charge_kw: [3.5, 3.5], start_cost: 0.1}]
  expect: {power_kw: {car: [3.5, 3.5, 0]}, own_cost: 0.1}

a charger that is running pays no start to go on:
  horizon: *three
  prices: [0.12, 0.1, 0.1]
  devices: [*stepped]
  state: {car: {running: true}}
  expect: {power_kw: {car: [3.5, 3.5, 0]}, own_cost: 0}

a charge in percent:
  horizon: *two
  prices: [0.1, 0.2]
  devices: [{<<: *car, capacity_kwh: 80}]
  state: {car: {soc: 15}}
  expect: {stored_kwh: {car: [17, 17]}, power_kw: {car: [5, 0]}}

an asset may be large:
  horizon: *two
  prices: [0.1, 0.5]
  home: {asset: true, max_import_kw: 5000, max_export_kw: 5000, pv_kw: {daily: [900]}}
  devices: [{<<: *battery, max_kwh: 4000, charge_kw: 2000}]
  expect: {net_kw: [1100, -2900]}

a home may not:
  horizon: *two
  devices: [{<<: *battery, max_kwh: 4000}]
  refused: [watt-hours]
