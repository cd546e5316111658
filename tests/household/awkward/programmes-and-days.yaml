a capped dishwasher runs once at negative prices:
  horizon: &six {start: 2026-01-15T00:00+01:00, slot_minutes: 30, slots: 6}
  prices: [-0.1, -0.1, -0.3, -0.3, -0.3, -0.1]
  devices:
    - &capped {type: shiftable, name: dish, levels_kw: 0.8, energy_kwh: 1.2, max_energy_kwh: 1.2, min_on_minutes: 90}
  expect: {running: {dish: [[2, 5]]}}

whole slots cannot keep the cap:
  horizon: {start: 2026-01-15T00:00+01:00, slot_minutes: 60, slots: 4}
  prices: -0.1
  devices: [*capped]
  expect: {energy_kwh: {dish: 1.6}, shortfall: {energy_cap_exceeded: 0.4}}

a programme puts its heating in the cheap slot:
  horizon: *six
  prices: [0.3, 0.3, 0.3, 0.1, 0.3, 0.3]
  devices: [&fixed {type: fixed_cycle, name: dish, profile_kw: [0.2, 0.2, 2, 2, 0, 0, 0.4], step_minutes: 15}]
  expect: {power_kw: {dish: [0, 0, 0.2, 2, 0, 0.2]}}

a programme under way goes on:
  horizon: *six
  prices: [0.9, 0.9, 0.1, 0.1, 0.1, 0.1]
  devices: [*fixed]
  state: {dish: {minutes_running: 45}}
  expect: {power_kw: {dish: [1, 0.2, 0, 0, 0, 0]}, warnings: []}

a programme that the connection cannot carry is not started:
  horizon: *six
  home: {max_import_kw: 1.5}
  devices: [*fixed]
  expect: {energy_kwh: {dish: 0}, shortfall: {target_unreachable: 1.2}}

a light on weekdays only:
  horizon: &weekend {start: 2026-03-13T12:00, timezone: Europe/Berlin, slot_minutes: 60, slots: 96}
  devices: [{type: adjustable, name: lamp, window: [18:00, 20:00], days: mon-fri, levels_kw: 0.1, off_discomfort: 1}]
  expect: {running: {lamp: [[6, 8], [78, 80]]}}

a car that is parked from Friday to Monday is charged once:
  horizon: *weekend
  devices:
    - &car {type: ev, name: car, window: [18:00, 7:00], max_kwh: 60, initial_kwh: 30, final_kwh: 40, charge_kw: 7,
            stays: [{arrive: "2026-03-13T18:00", leave: "2026-03-16T07:00", final_kwh: 55}]}
  expect: {energy_kwh: {car: 35}}

the same every weekend:
  horizon: *weekend
  devices: [{<<: *car, days: mon-thu, stays: [{arrive: fri 18:00, leave: mon 7:00}]}]
  state: {}
  expect: {energy_kwh: {car: 20}}

a car with no stay left is away:
  horizon: *weekend
  devices: [{<<: *car, window: null, stays: [{arrive: "2026-03-01T18:00", leave: "2026-03-02T07:00"}]}]
  state: {car: {soc: 10}}
  expect: {energy_kwh: {car: 0}}

stays that overlap:
  horizon: *weekend
  devices: [{<<: *car, stays: [{arrive: fri 18:00, leave: mon 7:00}, {arrive: sun 10:00, leave: sun 12:00}]}]
  refused: [stays, overlap]

a day that is none:
  horizon: *weekend
  devices: [{<<: *car, days: [mon, someday]}]
  refused: [days, someday]
