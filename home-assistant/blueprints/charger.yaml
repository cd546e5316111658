blueprint:
  name: "Loadweave: charger"
  description: >-
    Switches a car's charger as planned, and tells Loadweave whether the car is there and how full it is.
    If there is no plan for 15 minutes, the charger is switched on.
  domain: automation
  homeassistant: {min_version: 2024.10.0}
  input:
    setpoint:
      name: Loadweave's setpoint sensor for the car
      selector: {entity: {filter: {domain: sensor, integration: mqtt, device_class: power}}}
    charger:
      name: The charger's switch
      selector: {entity: {filter: {domain: [switch, input_boolean]}}}
    current:
      name: Its current limit, in amperes
      default: []
      selector: {entity: {multiple: true, filter: {domain: [number, input_number]}}}
    watts_per_ampere:
      name: Watts for each ampere
      description: 230 on one phase, and 690 on three.
      default: 230
      selector: {number: {min: 100, max: 1000, mode: box}}
    plug:
      name: On while the car is plugged in
      default: []
      selector: {entity: {multiple: true, filter: {domain: binary_sensor}}}
    level:
      name: The car's charge, in percent
      default: []
      selector: {entity: {multiple: true, filter: {domain: sensor}}}

mode: queued
variables:
  setpoint: !input setpoint
  currents: !input current
  watts_per_ampere: !input watts_per_ampere
  plugs: !input plug
  levels: !input level
triggers:
  - {trigger: state, entity_id: !input setpoint}
  - {trigger: time_pattern, minutes: /5}
  - {trigger: homeassistant, event: start}
  - {trigger: state, entity_id: !input plug, to: ["on", "off"]}

actions:
  - variables:
      plugged_in: "{{ is_state(plugs[0], 'on') if plugs and has_value(plugs[0]) else none }}"
      # A car that is away may go on reporting its charge, which is not what it will come home with.
      soc: "{{ states(levels[0]) | float(none) if levels and plugged_in is not false else none }}"
      planned_kw: "{{ states(setpoint) | float(none) }}"
      is_lost: >-
        {{ planned_kw is none and states[setpoint] is not none
           and now() - states[setpoint].last_changed > timedelta(minutes=15) }}
  - if: "{{ planned_kw is not none and (plugged_in is not none or soc is not none) and trigger.entity_id | default('') != setpoint }}"
    then:
      - action: mqtt.publish
        data:
          topic: "{{ state_attr(setpoint, 'measured_topic') }}"
          payload: >-
            {{ {'plugged_in': plugged_in, 'soc': soc} | tojson }}
  - condition: "{{ planned_kw is not none or is_lost }}"
  - if: "{{ is_lost or planned_kw > 0 }}"
    then:
      - repeat:
          for_each: "{{ currents }}"
          sequence:
            - variables:
                most: "{{ state_attr(repeat.item, 'max') }}"
                wanted: "{{ most if is_lost else (planned_kw * 1000 / watts_per_ampere) | round(0) }}"
            - action: "{{ repeat.item.split('.')[0] }}.set_value"
              target: {entity_id: "{{ repeat.item }}"}
              data: {value: "{{ [state_attr(repeat.item, 'min'), wanted, most] | median }}"}
              continue_on_error: true
      - {action: homeassistant.turn_on, target: {entity_id: !input charger}}
    else:
      - {action: homeassistant.turn_off, target: {entity_id: !input charger}}
