blueprint:
  name: "Loadweave: thermostat or tank"
  description: >-
    Tells Loadweave the temperature of a room or a tank, and follows the plan. A thermostat is set to the
    temperature that is planned for the end of the slot. A switch is on while power is planned.
    With no plan, a thermostat keeps its setting, and a switch goes on after 15 minutes.
  domain: automation
  homeassistant: {min_version: 2024.10.0}
  input:
    setpoint:
      name: Loadweave's setpoint sensor for the thermostat or the tank
      selector: {entity: {filter: {domain: sensor, integration: mqtt, device_class: power}}}
    heater:
      name: The thermostat, water heater or switch
      description: Use a switch only if the heater has a thermostat of its own that stops it.
      selector: {entity: {filter: {domain: [climate, water_heater, switch, input_boolean]}}}
    temperature:
      name: The temperature of the room or the water
      selector: {entity: {filter: {domain: sensor}}}

mode: queued
variables:
  setpoint: !input setpoint
  heater: !input heater
  temperature: !input temperature
triggers:
  - {trigger: state, entity_id: !input setpoint}
  - {trigger: time_pattern, minutes: /5}
  - {trigger: homeassistant, event: start}

actions:
  - if: "{{ has_value(setpoint) and is_number(states(temperature)) and trigger.entity_id | default('') != setpoint }}"
    then:
      - variables:
          shown: "{{ states(temperature) | float }}"
          celsius: "{{ (shown - 32) / 1.8 if state_attr(temperature, 'unit_of_measurement') == '°F' else shown }}"
      - action: mqtt.publish
        data:
          topic: "{{ state_attr(setpoint, 'measured_topic') }}"
          payload: >-
            {{ {state_attr(setpoint, 'temperature_field'): celsius | round(2)} | tojson }}
  - variables:
      domain: "{{ heater.split('.')[0] }}"
      is_switch: "{{ domain in ('switch', 'input_boolean') }}"
      target_c: "{{ state_attr(setpoint, 'target_c') }}"
  - choose:
      - conditions: "{{ not has_value(setpoint) }}"
        sequence:
          - condition: >-
              {{ (is_switch or is_state(heater, 'off')) and states[setpoint] is not none
                 and now() - states[setpoint].last_changed > timedelta(minutes=15) }}
          - {action: "{{ domain }}.turn_on", target: {entity_id: !input heater}}
      - conditions: "{{ is_switch }}"
        sequence:
          - action: "{{ domain }}.turn_{{ 'on' if states(setpoint) | float != 0 else 'off' }}"
            target: {entity_id: !input heater}
      - conditions: "{{ target_c is none }}"  # Outside the thermostat's window.
        sequence:
          - {action: "{{ domain }}.turn_off", target: {entity_id: !input heater}}
    default:
      - if: "{{ is_state(heater, 'off') }}"
        then:
          - {action: "{{ domain }}.turn_on", target: {entity_id: !input heater}}
      - variables:
          # Home Assistant shows sensors and thermostats in the same unit, unless a sensor's is changed.
          wanted: "{{ target_c * 1.8 + 32 if state_attr(temperature, 'unit_of_measurement') == '°F' else target_c }}"
      - action: "{{ domain }}.set_temperature"
        target: {entity_id: !input heater}
        data:
          temperature: >-
            {{ [state_attr(heater, 'min_temp'), wanted | round(1), state_attr(heater, 'max_temp')] | median }}
