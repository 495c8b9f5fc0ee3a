blueprint:
  name: Warn when wearable2mqtt is offline
  description: While the daemon or its broker is down, no fall is noticed. This tells you.
  domain: automation
  input:
    connection_entity:
      name: Bridge
      description: The bridge's Connection sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: connectivity}
    grace:
      name: After
      default: {minutes: 2}
      selector:
        duration:
    on_offline:
      name: When it is offline
      selector:
        action:
    on_online:
      name: When it is back
      default: []
      selector:
        action:

mode: single
max_exceeded: silent
variables:
  connection_entity: !input connection_entity
triggers:
  - trigger: state
    entity_id: !input connection_entity
    not_to: "on"
  # After a power cut, Home Assistant may come back while the daemon does not.
  - trigger: homeassistant
    event: start
actions:
  - wait_template: "{{ is_state(connection_entity, 'on') }}"
    timeout: !input grace
  - condition: template
    value_template: "{{ not wait.completed }}"
  - sequence: !input on_offline
  - wait_template: "{{ is_state(connection_entity, 'on') }}"
  - sequence: !input on_online
