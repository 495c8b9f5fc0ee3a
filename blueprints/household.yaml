blueprint:
  name: Do something when everyone is asleep, and when the first is up (wearable2mqtt)
  description: >-
    For lights off with two in a bed. Someone who is away is not waited for, and a restart runs nothing.
  domain: automation
  input:
    household_entity:
      name: Household
      description: Any wearer's Household sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor, device_class: enum}
    asleep_actions:
      name: When everyone who is home is asleep
      description: They run again when someone who got up in the night is back in bed.
      default: []
      selector:
        action:
    first_up_actions:
      name: When the first is up for the day
      default: []
      selector:
        action:

mode: queued
triggers:
  - id: asleep
    trigger: state
    entity_id: !input household_entity
    from: [awake, up_in_night, first_up]
    to: asleep
  - id: first_up
    trigger: state
    entity_id: !input household_entity
    from: [asleep, up_in_night]
    to: first_up
actions:
  - if:
      - condition: trigger
        id: asleep
    then: !input asleep_actions
    else: !input first_up_actions
