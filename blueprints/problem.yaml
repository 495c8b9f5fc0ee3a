blueprint:
  name: Warn when wearable2mqtt has a problem
  description: >-
    Runs actions when the daemon has had a problem for a while, such as a dead alert channel or satellite.
    The actions can use {{ message }}.
  domain: automation
  input:
    problem_entity:
      name: Bridge
      description: The bridge's Problem sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: problem}
    grace:
      name: After
      default: {minutes: 2}
      selector:
        duration:
    on_problem:
      name: When it has a problem
      selector:
        action:

mode: restart
triggers:
  # Also when the list of problems changes.
  - trigger: state
    entity_id: !input problem_entity
  - trigger: homeassistant
    event: start
variables:
  problem_entity: !input problem_entity
  message: "wearable2mqtt: {{ (state_attr(problem_entity, 'problems') or []) | join('; ') }}"
actions:
  - condition: template
    value_template: "{{ is_state(problem_entity, 'on') }}"
  - delay: !input grace
  - sequence: !input on_problem
