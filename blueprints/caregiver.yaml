blueprint:
  name: Tell a caregiver (wearable2mqtt)
  description: >-
    Runs actions while an alert is open, and again when it is over. It follows the latched Alert sensor, so
    an alert raised while Home Assistant was restarting is not missed. The actions can use {{ message }}.
  domain: automation
  input:
    alert_entity:
      name: Wearer
      description: The wearer's Alert sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor, device_class: enum}
    on_alert:
      name: When an alert opens
      selector:
        action:
    repeat_minutes:
      name: Repeat a fall or an SOS every
      default: 3
      selector:
        number: {min: 1, max: 60, unit_of_measurement: min}
    on_clear:
      name: When no alert is open any more
      default: []
      selector:
        action:

mode: restart
triggers:
  - trigger: state
    entity_id: !input alert_entity
    not_to: unavailable
  - trigger: homeassistant
    event: start
variables:
  alert_entity: !input alert_entity
  kind: "{{ states(alert_entity) }}"
  wearer: "{{ device_attr(alert_entity, 'name') }}"
  message: "{{ wearer }}: {{ 'all clear' if kind == 'unknown' else kind | replace('_', ' ') }}"
actions:
  - choose:
      - conditions: "{{ kind not in ['unknown', 'unavailable'] }}"
        sequence:
          - repeat:
              # Unavailable means that the daemon died with the alert open, which is no reason to stop.
              until: "{{ kind not in ['fall', 'sos'] or states(alert_entity) == 'unknown' }}"
              sequence:
                - sequence: !input on_alert
                  continue_on_error: true
                - delay:
                    minutes: !input repeat_minutes
      - conditions: >-
          {{ kind == 'unknown' and trigger.from_state is defined and trigger.from_state is not none
             and trigger.from_state.state not in ['unknown', 'unavailable'] }}
        sequence: !input on_clear
