blueprint:
  name: "Loadweave: appliance"
  description: >-
    Starts a washer, a dryer or a dishwasher once for each planned cycle, whatever restarts meanwhile.
  domain: automation
  homeassistant: {min_version: 2024.10.0}
  input:
    cycle:
      name: Loadweave's cycle sensor for the appliance
      selector: {entity: {filter: {domain: sensor, integration: mqtt, device_class: timestamp}}}
    start:
      name: What starts it
      selector: {action: {}}
    power:
      name: Its power, in W
      description: It is not started while this is above 10 W.
      default: []
      selector: {entity: {multiple: true, filter: {domain: sensor}}}
    rest_minutes:
      name: The least time from one start to the next
      description: A cycle that is planned to begin sooner is taken for the same one. Make it longer than a cycle.
      default: 240
      selector: {number: {min: 5, max: 1440, mode: box, unit_of_measurement: min}}

mode: single
variables:
  cycle: !input cycle
  powers: !input power
  rest_minutes: !input rest_minutes
triggers:
  - {trigger: state, entity_id: !input cycle}
  - {trigger: homeassistant, event: start}

# Home Assistant keeps last_triggered across restarts, and sets it only when the conditions hold.
conditions:
  - "{{ has_value(cycle) and state_attr(cycle, 'measured_topic') is not none }}"
  - "{{ powers | map('states') | map('float', 0) | select('>', 10) | list == [] }}"
  - >-
    {% set last = this.attributes.last_triggered %}
    {{ last is none or as_timestamp(states(cycle)) - as_timestamp(last) >= rest_minutes * 60 }}

actions:
  - sequence: !input start
  # From now on, no replan moves this cycle.
  - action: mqtt.publish
    data:
      topic: "{{ state_attr(cycle, 'measured_topic') }}"
      payload: '{"minutes_running": 1}'
