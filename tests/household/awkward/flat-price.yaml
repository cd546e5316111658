# At a flat price, ties go to finishing early.
an EV due at 07:00:
  horizon: &night {start: 2026-01-15T18:00+01:00, slot_minutes: 60, slots: 14}
  devices:
    - &car {type: ev, name: car, window: [19:00, 7:00], max_kwh: 60, initial_kwh: 20, final_kwh: 37, charge_kw: 7}
  expect: {power_kw: {car: [0, 7, 7, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}}

with a minimum power, losses and short slots:
  horizon: {<<: *night, slot_minutes: 15, slots: 56}
  devices: [{<<: *car, charge_kw: [1.4, 7], charge_efficiency: 0.9}]
  expect: {running: {car: [[4, 15]]}}

at a price of zero:
  horizon: *night
  prices: 0
  devices: [*car]
  expect: {running: {car: [[1, 4]]}, energy_kwh: {car: 17}}

a washer starts as its window opens:
  horizon: *night
  devices: [{type: shiftable, name: washer, window: [21:00, 6:00], levels_kw: 2, energy_kwh: 4}]
  expect: {running: {washer: [[3, 5]]}}

a battery has no reason to move:
  horizon: *night
  devices:
    - {type: battery, name: wall, max_kwh: 10, initial_kwh: 5, charge_kw: 3}
    - {type: base_load, name: house, power_kw: 1}
  expect: {running: {wall: []}}
