# Windows and daily profiles follow the local clock.
Berlin in spring has 92 slots:
  horizon: &spring {start: 2026-03-29T00:00, end: 2026-03-30T00:00, slot_minutes: 15, timezone: Europe/Berlin}
  devices:
    - &lamp {type: adjustable, name: lamp, window: [1:00, 7:00], levels_kw: 0.1, off_discomfort: 1}
    - &house {type: base_load, name: house, power_kw: {daily: [0, 1, 0, 0]}}
  expect: {slots: 92, running: {lamp: [[4, 24]], house: [[20, 44]]}}

Berlin in autumn has 100:
  horizon: &autumn {<<: *spring, start: 2026-10-25T00:00, end: 2026-10-26T00:00}
  devices: [*lamp, *house]
  expect: {slots: 100, running: {lamp: [[4, 32]], house: [[28, 52]]}}

a skipped time is reached when the clock jumps:
  horizon: *spring
  devices: [{<<: *lamp, window: [2:30, 3:30]}]
  expect: {running: {lamp: [[8, 10]]}}

a repeated time is reached the first time:
  horizon: *autumn
  devices: [{<<: *lamp, window: [2:30, 3:00]}]
  expect: {running: {lamp: [[10, 16]]}}

the short night leaves an EV an hour short:
  horizon: {start: 2026-03-28T22:00, slots: 10, slot_minutes: 60, timezone: Europe/Berlin}
  devices: [{type: ev, name: car, window: [22:00, 6:00], max_kwh: 60, initial_kwh: 44, charge_kw: 2}]
  expect:
    running: {car: [[0, 7]]}
    warnings: [{code: target_unreachable, shortfall: 2}]
