blueprint:
  name: Do something on falling asleep and on waking (wearable2mqtt)
  description: >-
    Runs actions when a wearer falls asleep, and when they wake. Taking the band off, a lost link and
    a restart run nothing. Both can happen several times in a night; for once a night, use the bedtime blueprint.
  domain: automation
  input:
    sleep_entity:
      name: Wearer
      description: The wearer's Sleep sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor, device_class: enum}
    asleep_actions:
      name: On falling asleep
      description: Such as switching off the lights and the television.
      default: []
      selector:
        action:
    awake_actions:
      name: On waking
      default: []
      selector:
        action:
    awake_for:
      name: Awake for at least
      description: So that a short waking in the night runs nothing.
      default: {minutes: 5}
      selector:
        duration:
    waking_from:
      name: Waking counts from
      description: With the next field, the hours in which the waking actions may run. Equal times mean all day.
      default: "00:00:00"
      selector:
        time:
    waking_until:
      name: Waking counts until
      default: "00:00:00"
      selector:
        time:

mode: queued
triggers:
  - id: asleep
    trigger: state
    entity_id: !input sleep_entity
    from: awake
    to: asleep
  - id: awake
    trigger: state
    entity_id: !input sleep_entity
    from: asleep
    # Unlike "to: awake", this keeps counting if the band is then taken off or leaves the room.
    not_to: [unknown, unavailable]
    for: !input awake_for
actions:
  - choose:
      - conditions:
          - condition: trigger
            id: asleep
        sequence: !input asleep_actions
      - conditions:
          - condition: trigger
            id: awake
          - condition: time
            after: !input waking_from
            before: !input waking_until
        sequence: !input awake_actions
