blueprint:
  name: "Loadweave: grid meter"
  description: >-
    Tells Loadweave the power at the grid connection. It leaves the home only if report_metered is set.
  domain: automation
  homeassistant: {min_version: 2024.10.0}
  input:
    setpoint:
      name: Loadweave's sensor "Planned grid power"
      selector: {entity: {filter: {domain: sensor, integration: mqtt, device_class: power}}}
    power:
      name: The grid meter's power, in W or kW, with import positive
      selector: {entity: {filter: {domain: sensor}}}

mode: single
variables:
  setpoint: !input setpoint
  power: !input power
triggers:
  - {trigger: time_pattern, seconds: /15}
conditions:
  - "{{ has_value(setpoint) and is_number(states(power)) }}"

actions:
  - variables:
      per_kw: "{{ 1 if state_attr(power, 'unit_of_measurement') == 'kW' else 1000 }}"
  - action: mqtt.publish
    data:
      topic: "{{ state_attr(setpoint, 'measured_topic') }}"
      payload: >-
        {{ {'power_kw': states(power) | float / per_kw} | tojson }}
