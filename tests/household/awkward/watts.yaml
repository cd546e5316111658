# A figure in the wrong unit is refused, with a question.
7400 in a kW field:
  horizon: &night {start: 2026-01-15T00:00+01:00, slot_minutes: 60, slots: 2}
  devices: [&car {type: ev, name: car, max_kwh: 60, initial_kwh: 20, charge_kw: [0, 7400]}]
  refused: [household 'home', device 'car', charge_kw, watts, 7.4 kW]

in a level:
  horizon: *night
  devices: [{type: shiftable, name: washer, levels_kw: [2000], energy_kwh: 2}]
  refused: [device 'washer', levels_kw, watts]

in the connection limit:
  horizon: *night
  home: {max_import_kw: 7400}
  refused: [household 'home', max_import_kw, watts]

in a list:
  horizon: *night
  devices: [{type: base_load, name: house, power_kw: [300, 7400]}]
  refused: [device 'house', power_kw, watts]

in a daily profile:
  horizon: *night
  home: {pv_kw: {daily: [7400, 0]}}
  refused: [household 'home', pv_kw, watts]

watt-hours in a kWh field:
  horizon: *night
  devices: [{<<: *car, max_kwh: 60000, charge_kw: 7}]
  refused: [max_kwh, watt-hours, 60 kWh]

a percentage for an efficiency:
  horizon: *night
  devices: [{<<: *car, charge_kw: 7, charge_efficiency: 90}]
  refused: [charge_efficiency, percentage]
