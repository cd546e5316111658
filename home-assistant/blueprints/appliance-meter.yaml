blueprint:
  name: "Loadweave: appliance's progress"
  description: >-
    Tells Loadweave how far an appliance has got, also when someone has started it by hand.
  domain: automation
  homeassistant: {min_version: 2024.10.0}
  input:
    setpoint:
      name: Loadweave's setpoint sensor for the appliance
      selector: {entity: {filter: {domain: sensor, integration: mqtt, device_class: power}}}
    power:
      name: Its power, in W
      selector: {entity: {filter: {domain: sensor}}}
    energy:
      name: Its running total of energy, in kWh or Wh
      selector: {entity: {filter: {domain: sensor}}}
    pause_minutes:
      name: Its longest pause
      description: It has stopped once it has drawn under 10 W for this long.
      default: 10
      selector: {number: {min: 0, max: 120, mode: box, unit_of_measurement: min}}

mode: single
max_exceeded: silent
variables:
  setpoint: !input setpoint
  power: !input power
  energy: !input energy
  pause_minutes: !input pause_minutes
triggers:
  - {trigger: numeric_state, entity_id: !input power, above: 10}
conditions:
  # A sensor that comes back in the middle of a cycle does not show when that began.
  - "{{ is_number(trigger.from_state.state) and is_number(states(energy)) }}"

actions:
  - variables:
      began: "{{ now().timestamp() }}"
      before: "{{ states(energy) | float }}"
      per_kwh: "{{ 1000 if state_attr(energy, 'unit_of_measurement') == 'Wh' else 1 }}"
  - repeat:
      sequence:
        - wait_template: "{{ states(power) | float(99) <= 10 }}"
          timeout: {minutes: 2}
        - wait_template: "{{ states(power) | float(99) > 10 }}"
          timeout: {minutes: !input pause_minutes}
        - if: "{{ has_value(setpoint) and is_number(states(energy)) }}"
          then:
            - action: mqtt.publish
              data:
                topic: "{{ state_attr(setpoint, 'measured_topic') }}"
                payload: >-
                  {{ {'energy_done_kwh': ([states(energy) | float - before, 0] | max / per_kwh) | round(3),
                      'minutes_running': ((now().timestamp() - began) / 60) | round(1) if wait.completed else 0} | tojson }}
      until: "{{ states(power) | float(99) <= 10 }}"
