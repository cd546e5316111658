# Times that do not fall on the edges of slots.
a 70-minute cycle takes 5 slots of 15 minutes:
  horizon: &evening {start: 2026-01-15T18:00+01:00, slot_minutes: 15, slots: 8}
  devices: [{type: shiftable, name: washer, levels_kw: 1.2, energy_kwh: 1, min_on_minutes: 70}]
  expect: {running: {washer: [[0, 5]]}}

so does the energy of 70 minutes:
  horizon: *evening
  devices: [{type: shiftable, name: washer, levels_kw: 1.2, energy_kwh: 1.4}]
  expect: {running: {washer: [[0, 5]]}}

an EV is used only in slots for all of which it is there:
  horizon: *evening
  prices: -0.1
  devices:
    - &car {type: ev, name: car, window: [18:20, 19:40], max_kwh: 60, initial_kwh: 20, final_kwh: 20, charge_kw: 7}
  expect: {running: {car: [[2, 6]]}}

an EV that stays for no whole slot:
  horizon: *evening
  devices: [{<<: *car, window: [18:20, 18:40], final_kwh: 21}]
  expect:
    running: {car: []}
    warnings: [{code: target_unreachable, shortfall: 1}]

other edges move back to the start of their slot:
  horizon: *evening
  devices: [&lamp {type: adjustable, name: lamp, window: [18:20, 19:40], levels_kw: 0.1, off_discomfort: 1}]
  expect: {running: {lamp: [[1, 6]]}}

a window within one slot:
  horizon: *evening
  devices: [{<<: *lamp, window: [18:20, 18:25]}]
  expect:
    running: {lamp: []}
    warnings: [{device: lamp, code: window_too_short}]
