blueprint:
  name: Toggle the lights of the room that the wearer is in (wearable2mqtt)
  description: >-
    One gesture for every room. Give each room's receiver the name of its area in Home Assistant.
    Nothing happens while the room is unknown.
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
    room_entity:
      name: Room
      description: The same wearer's Room sensor.
      selector:
        entity:
          filter: {domain: sensor}

mode: queued
variables:
  gesture: !input gesture
  room_entity: !input room_entity
  area: "{{ area_id(states(room_entity)) if has_value(room_entity) else none }}"
triggers:
  - trigger: state
    entity_id: !input gesture_entity
    not_from: unavailable
    not_to: [unavailable, unknown]
conditions:
  - condition: template
    value_template: >-
      {{ trigger.to_state is not none
         and trigger.to_state.attributes.event_type | lower == gesture | lower
         and trigger.to_state.attributes.admitted
         and area is not none }}
actions:
  - action: light.toggle
    target:
      area_id: "{{ area }}"
