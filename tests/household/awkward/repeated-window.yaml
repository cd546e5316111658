# Each occurrence of 22:00 to 06:00 is a session of its own, also where the horizon cuts it.
an EV from midnight:
  horizon: &day {start: 2026-01-15T00:00+01:00, slot_minutes: 60, slots: 24}
  devices:
    - &car {type: ev, name: car, window: [22:00, 6:00], max_kwh: 60, initial_kwh: 20, final_kwh: 48, charge_kw: 7}
  # All 28 kWh by 06:00; then a quarter of them in the first quarter of the next night.
  expect: {running: {car: [[0, 4], [22, 23]]}, energy_kwh: {car: 35}}

an EV for 48 h from noon:
  horizon: &two-days {start: 2026-01-15T12:00+01:00, slot_minutes: 60, slots: 48}
  devices: [*car]
  expect: {running: {car: [[10, 14], [34, 38]]}, energy_kwh: {car: 56}}

each night has its own warning:
  horizon: *two-days
  devices: [{<<: *car, charge_kw: 3}]
  expect:
    warnings: [{code: target_unreachable, shortfall: 4}, {code: target_unreachable, shortfall: 4}]

a washer from midnight runs once:
  horizon: *day
  devices:
    - &washer {type: shiftable, name: washer, window: [22:00, 6:00], levels_kw: 2, energy_kwh: 4, min_on_minutes: 120, single_run: true}
  expect: {running: {washer: [[0, 2]]}}

a washer for 48 h from midnight runs twice:
  horizon: {<<: *day, slots: 48}
  devices: [*washer]
  expect: {running: {washer: [[0, 2], [22, 24]]}}

the last hour of a window asks for no cycle:
  horizon: {<<: *day, start: 2026-01-15T05:00+01:00}
  devices: [*washer]
  expect: {running: {washer: [[17, 19]]}}

a washer may leave its window, up to halfway to the next:
  horizon: *two-days
  prices: {start: 2026-01-15T12:00+01:00, step_minutes: 120, values: [9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 2, 9, 1, 3, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9]}
  devices: [{<<: *washer, early_discomfort: 0, late_discomfort: 0}]
  expect: {running: {washer: [[24, 28]]}}

a short horizon inside the window has room for a cycle:
  horizon: {<<: *day, start: 2026-01-15T03:00+01:00, slots: 3}
  devices: [*washer]
  expect: {running: {washer: [[0, 2]]}}

a horizon that misses the window:
  horizon: {<<: *two-days, slots: 6}
  devices: [*washer, *car]
  expect: {running: {washer: [], car: []}}

a heater starts afresh each night:
  horizon: *day
  devices:
    - &unit {type: thermostat, name: unit, window: [22:00, 6:00], power_kw: 2, c_per_kwh: 1, leak_per_hour: 0, initial_c: 17, range_c: [18, 24]}
  expect:
    running: {unit: [[0, 1], [22, 23]]}
    warnings: [{code: comfort_out_of_range, shortfall: 0}, {code: comfort_out_of_range, shortfall: 0}]

a heater that is always on keeps its temperature over midnight:
  horizon: *two-days
  devices: [{<<: *unit, window: [0:00, 24:00]}]
  expect:
    running: {unit: [[0, 1]]}
    warnings: [{code: comfort_out_of_range}]
