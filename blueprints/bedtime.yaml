blueprint:
  name: Do something at bedtime and in the morning (wearable2mqtt)
  description: Each runs once a night, however often the wearer wakes or gets up.
  domain: automation
  input:
    bedtime_entity:
      name: Bedtime
      description: The wearer's Bedtime entity.
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    morning_entity:
      name: Morning
      description: The same wearer's Morning entity.
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    bedtime_actions:
      name: At bedtime
      description: About a quarter of an hour after falling asleep.
      default: []
      selector:
        action:
    morning_actions:
      name: In the morning
      default: []
      selector:
        action:

mode: queued
triggers:
  - id: bedtime
    trigger: state
    entity_id: !input bedtime_entity
    not_from: unavailable
    not_to: [unavailable, unknown]
  - trigger: state
    entity_id: !input morning_entity
    not_from: unavailable
    not_to: [unavailable, unknown]
actions:
  - if:
      - condition: trigger
        id: bedtime
    then: !input bedtime_actions
    else: !input morning_actions
