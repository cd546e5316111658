# A plan begins from what was measured.
a running cycle is finished, whatever the price:
  horizon: &evening {start: 2026-01-15T20:00+01:00, slot_minutes: 30, slots: 8}
  prices: &falling [9, 9, 9, 9, 0.2, 0.2, 0.1, 0.1]
  devices:
    - &washer {type: shiftable, name: washer, window: [19:00, 24:00], levels_kw: 2, energy_kwh: 4, min_on_minutes: 120}
  state: {washer: {energy_done_kwh: 1, minutes_running: 30}}
  expect: {running: {washer: [[0, 3]]}}

one that has only just started:
  horizon: *evening
  prices: *falling
  devices: [*washer]
  state: {washer: {minutes_running: 5}}
  expect: {running: {washer: [[0, 4]]}}

a single run goes on until it has its energy:
  horizon: *evening
  prices: *falling
  devices: [{<<: *washer, min_on_minutes: 0, single_run: true}]
  state: {washer: {energy_done_kwh: 2, minutes_running: 60}}
  expect: {running: {washer: [[0, 2]]}}

work done counts:
  horizon: *evening
  prices: *falling
  devices: [{<<: *washer, min_on_minutes: 30}]
  state: {washer: {energy_done_kwh: 2, minutes_running: 0}}
  expect: {running: {washer: [[6, 8]]}}

a finished cycle is not begun again, and tomorrow's is planned:
  horizon: {<<: *evening, slots: 56}
  devices: [*washer]
  state: {washer: {energy_done_kwh: 4}}
  expect: {running: {washer: [[46, 50]]}}

a single run that stopped a little short is over:
  horizon: *evening
  devices: [{<<: *washer, single_run: true}]
  state: {washer: {energy_done_kwh: 3.8, minutes_running: 0}}
  expect: {running: {washer: []}}

a cycle that has yet to start is still owed after its window:
  horizon: &late {<<: *evening, start: 2026-01-16T01:00+01:00}
  devices: [*washer]
  state: {washer: {energy_done_kwh: 0, occurrence: 2026-01-15}}
  expect: {running: {washer: [[0, 4]]}}

but not once the next window has come:
  horizon: *late
  devices: [*washer]
  state: {washer: {energy_done_kwh: 0, occurrence: 2026-01-14}}
  expect: {running: {washer: []}}

a running cycle goes on past the connection limit:
  horizon: *evening
  home: {max_import_kw: 3}
  devices: [*washer, {type: base_load, name: house, power_kw: [2, 0, 0, 0, 0, 0, 0, 0]}]
  state: {washer: {energy_done_kwh: 2, minutes_running: 60}}
  expect:
    running: {washer: [[0, 2]]}
    warnings: [{code: import_limit_exceeded, shortfall: 1, slots: [0]}]

an EV has part of its charge:
  horizon: &night {start: 2026-01-15T23:00+01:00, slot_minutes: 60, slots: 32}
  devices:
    - &car {type: ev, name: car, window: [19:00, 7:00], max_kwh: 60, initial_kwh: 20, final_kwh: 48, charge_kw: [1.4, 7]}
  state: {car: {stored_kwh: 41, plugged_in: true}}
  expect: {running: {car: [[0, 1], [20, 24]]}}

an EV that is away is not used, and tomorrow is planned:
  horizon: *night
  devices: [*car]
  state: {car: {plugged_in: false}}
  expect: {running: {car: [[20, 24]]}}

an EV still plugged in past its deadline keeps charging:
  horizon: &morning {start: 2026-01-16T08:00+01:00, slot_minutes: 60, slots: 4}
  prices: [9, 5, 0.1, 0.1]
  devices: [*car]
  state: {car: {stored_kwh: 38, plugged_in: true}}
  expect:
    power_kw: {car: [7, 3, 0, 0]}
    warnings: [{device: car, code: deadline_missed, shortfall: 10}]

it leaves room for a last slot at the charger's minimum:
  horizon: *morning
  prices: [9, 5, 0.1, 0.1]
  devices: [{<<: *car, max_kwh: 48}]
  state: {car: {stored_kwh: 40.5, plugged_in: true}}
  expect:
    power_kw: {car: [6.1, 1.4, 0, 0]}
    warnings: [{code: deadline_missed}]

a charged EV past its deadline is left alone:
  horizon: *morning
  prices: -0.1
  devices: [*car]
  state: {car: {stored_kwh: 48, plugged_in: true}}
  expect: {running: {car: []}}

an EV that is home early may charge at once:
  horizon: {<<: *night, start: 2026-01-15T17:00+01:00, slots: 14}
  devices: [*car]
  state: {car: {stored_kwh: 34, plugged_in: true}}
  expect: {running: {car: [[0, 2]]}}

a battery still ends as its owner set:
  horizon: *morning
  prices: [0.4, 0.3, 0.2, 0.1]
  devices: [{type: battery, name: wall, max_kwh: 10, initial_kwh: 5, charge_kw: 3}]
  state: {wall: {stored_kwh: 2}}
  expect: {stored_kwh: {wall: [2, 2, 2, 5]}}

a house drifts from its measured temperature until the window opens:
  horizon: *morning
  outdoor_c: 18
  devices:
    - {type: thermostat, name: unit, window: [10:00, 12:00], power_kw: 2, c_per_kwh: 1, leak_per_hour: 0.5, range_c: [18, 24]}
  state: {unit: {indoor_c: 26}}
  expect: {indoor_c: {unit: [null, null, 19, 18.5]}}

a nearly full EV gives some to the battery, so that its charger's minimum fits:
  horizon: {start: 2026-01-16T05:00+01:00, slot_minutes: 60, slots: 2}
  devices:
    - {<<: *car, max_kwh: 48, discharge_kw: [1, 1]}
    - {type: battery, name: wall, max_kwh: 10, initial_kwh: 5, charge_kw: 3, discharge_kw: 0}
  state: {car: {stored_kwh: 47.5, plugged_in: true}}
  expect: {power_kw: {car: [-1, 1.5]}}
