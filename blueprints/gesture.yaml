blueprint:
  name: Do something on a gesture (wearable2mqtt)
  description: Runs actions when a wearer makes one gesture.
  domain: automation
  input:
    gesture_entity:
      name: Wearer
      description: The wearer's Gesture entity.
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    gesture:
      name: Gesture
      description: Its name, as taught or built in.
      selector:
        text:
    min_confidence:
      name: Lowest confidence
      default: 0
      selector:
        number: {min: 0, max: 1, step: 0.05}
    actions:
      name: Actions
      selector:
        action:

mode: queued
variables:
  gesture: !input gesture
  min_confidence: !input min_confidence
triggers:
  # Without these guards, the last gesture would fire again whenever the daemon comes back.
  - trigger: state
    entity_id: !input gesture_entity
    not_from: unavailable
    not_to: [unavailable, unknown]
conditions:
  - condition: template
    value_template: >-
      {{ trigger.to_state is not none
         and trigger.to_state.attributes.event_type | lower == gesture | lower
         and trigger.to_state.attributes.confidence >= min_confidence
         and trigger.to_state.attributes.admitted }}
actions: !input actions
