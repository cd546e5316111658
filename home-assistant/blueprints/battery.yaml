blueprint:
  name: "Loadweave: battery"
  description: >-
    Sets a battery's power as planned, and tells Loadweave how full it is. With no plan, the power is 0.
  domain: automation
  homeassistant: {min_version: 2024.10.0}
  input:
    setpoint:
      name: Loadweave's setpoint sensor for the battery
      selector: {entity: {filter: {domain: sensor, integration: mqtt, device_class: power}}}
    power:
      name: The battery's power setting, in W or kW
      selector: {entity: {filter: {domain: [number, input_number]}}}
    discharge_is_positive:
      name: A positive setting discharges
      default: false
      selector: {boolean: {}}
    level:
      name: Its charge, in percent
      selector: {entity: {filter: {domain: sensor}}}

mode: queued
variables:
  setpoint: !input setpoint
  power: !input power
  discharge_is_positive: !input discharge_is_positive
  level: !input level
triggers:
  - {trigger: state, entity_id: !input setpoint}
  - {trigger: time_pattern, minutes: /5}
  - {trigger: homeassistant, event: start}

actions:
  - if: "{{ has_value(setpoint) and is_number(states(level)) and trigger.entity_id | default('') != setpoint }}"
    then:
      - action: mqtt.publish
        data:
          topic: "{{ state_attr(setpoint, 'measured_topic') }}"
          payload: >-
            {{ {'soc': states(level) | float} | tojson }}
  - variables:
      per_kw: "{{ 1 if state_attr(power, 'unit_of_measurement') == 'kW' else 1000 }}"
      wanted: "{{ states(setpoint) | float(0) * per_kw * (-1 if discharge_is_positive else 1) }}"
  - action: "{{ power.split('.')[0] }}.set_value"
    target: {entity_id: !input power}
    data: {value: "{{ [state_attr(power, 'min'), wanted, state_attr(power, 'max')] | median }}"}
