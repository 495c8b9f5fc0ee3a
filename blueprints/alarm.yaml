blueprint:
  name: Do something when the smart alarm rings (wearable2mqtt)
  description: Set the alarm itself with the wearer's Alarm times, such as "mon-fri 06:45".
  domain: automation
  input:
    alarm_entity:
      name: Wearer
      description: The wearer's Alarm clock entity.
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    ringing_actions:
      name: When it rings
      description: Such as fading a lamp in, or playing the radio.
      selector:
        action:
    stopped_actions:
      name: When it stops
      description: The wearer moved, it was stopped, or ten minutes passed.
      default: []
      selector:
        action:

mode: restart
triggers:
  - trigger: state
    entity_id: !input alarm_entity
    not_from: unavailable
    not_to: [unavailable, unknown]
actions:
  - if: "{{ trigger.to_state.attributes.event_type == 'ringing' }}"
    then: !input ringing_actions
    else: !input stopped_actions
