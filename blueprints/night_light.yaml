blueprint:
  name: A night light (wearable2mqtt)
  description: >-
    Lights a dim lamp when a wearer gets up in the night, and puts it out when they are back in bed, or after a while.
  domain: automation
  input:
    night_entity:
      name: Wearer
      description: The wearer's Night sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor, device_class: enum}
    up_entity:
      name: Getting up
      description: The same wearer's Up in the night entity.
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    light:
      name: Light
      selector:
        target:
          entity: {domain: light}
    brightness:
      name: Brightness
      default: 5
      selector:
        number: {min: 1, max: 100, unit_of_measurement: "%"}
    longest:
      name: On for at most
      default: {minutes: 10}
      selector:
        duration:

mode: restart
triggers:
  - trigger: state
    entity_id: !input up_entity
    not_from: unavailable
    not_to: [unavailable, unknown]
actions:
  - action: light.turn_on
    target: !input light
    data:
      brightness_pct: !input brightness
  - wait_for_trigger:
      - trigger: state
        entity_id: !input night_entity
        from: up
        to: in_bed
    timeout: !input longest
  - action: light.turn_off
    target: !input light
