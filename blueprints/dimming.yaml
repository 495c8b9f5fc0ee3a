blueprint:
  name: Dim a light by turning the wrist (wearable2mqtt)
  description: >-
    After a gesture, turning the wrist changes the brightness from where it is.
    List that gesture under the wearer's spotting.dial in the settings.
  domain: automation
  input:
    dial_entity:
      name: Wearer
      description: The wearer's Dial entity.
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    gesture:
      name: Gesture
      description: The one that opens the dial.
      default: double_twist
      selector:
        text:
    light:
      name: Light
      selector:
        entity:
          filter: {domain: light}

# The level is kept here, since a lamp reports its own too late for the next step.
mode: single
max_exceeded: silent
variables:
  gesture: !input gesture
  light: !input light
  dial_entity: !input dial_entity
triggers:
  - trigger: state
    entity_id: !input dial_entity
    not_from: unavailable
    not_to: [unavailable, unknown]
conditions:
  - condition: template
    value_template: >-
      {{ trigger.to_state is not none
         and trigger.to_state.attributes.event_type == 'turn'
         and trigger.to_state.attributes.name | lower == gesture | lower
         and trigger.to_state.attributes.admitted }}
actions:
  - variables:
      start: >-
        {{ (state_attr(light, 'brightness') or 0) / 2.55
           - trigger.to_state.attributes.change + trigger.to_state.attributes.step }}
  - repeat:
      sequence:
        - variables:
            seen: "{{ states(dial_entity) }}"
            over: "{{ state_attr(dial_entity, 'event_type') != 'turn' }}"
        - action: light.turn_on
          target:
            entity_id: !input light
          data:
            brightness_pct: "{{ [1, start + (state_attr(dial_entity, 'change') or 0), 100] | median | round }}"
            transition: 0.3
        - if: "{{ over }}"
          then:
            - stop: The hand has rested.
        - wait_template: "{{ states(dial_entity) != seen }}"
          timeout: 5
          continue_on_timeout: false
      while: "{{ has_value(dial_entity) }}"
