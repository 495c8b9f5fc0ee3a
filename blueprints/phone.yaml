blueprint:
  name: Alerts on a phone, with buttons (wearable2mqtt)
  description: >-
    Sends each notice to Home Assistant's phone app. A fall or an SOS is a critical notification, and its buttons
    answer the alert. Make one automation for each person.
  domain: automation
  input:
    phone_action:
      name: Phone
      description: Its notify action, such as notify.mobile_app_my_phone.
      selector:
        text:
    person:
      name: Whose phone it is
      description: Everyone else is told this name when they answer.
      selector:
        text:
    wearer:
      name: Wearer's id
      description: Leave the + for all wearers, and for the daemon's own faults.
      default: "+"
      selector:
        text:
    base_topic:
      name: Base topic
      default: wearable2mqtt
      selector:
        text:

mode: queued
max: 50
trigger_variables:
  base_topic: !input base_topic
  wearer: !input wearer
triggers:
  - trigger: mqtt
    id: notice
    topic: "{{ base_topic }}/{{ wearer }}/event/alert"
    qos: 1
  - trigger: event
    id: button
    event_type: mobile_app_notification_action
variables:
  phone_action: !input phone_action
  person: !input person
  # Every automation hears every phone's buttons, so each marks its own.
  mark: "W2M {{ this.entity_id }}"
actions:
  - choose:
      - conditions: >-
          {{ trigger.id == 'notice' and (trigger.payload_json.stage != 'follow_up' or trigger.payload_json.by == person) }}
        sequence:
          - variables:
              notice: "{{ trigger.payload_json }}"
              about: "{{ notice.wearer }} {{ notice.id }}"
              urgency: "{{ notice.urgency | default('high') }}"
              buttons: >-
                {{ [{'action': mark ~ ' all_well ' ~ about, 'title': 'All is well'}] if notice.stage == 'follow_up'
                   else [{'action': mark ~ ' acknowledge ' ~ about, 'title': 'I am going'},
                         {'action': mark ~ ' false_alarm ' ~ about, 'title': 'False alarm'}]
                   if notice.open and urgency != 'quiet' and notice.wearer != 'bridge' else [] }}
          - action: "{{ phone_action }}"
            data:
              title: "{{ notice.title }}"
              message: "{{ notice.message }}"
              data:
                tag: "wearable2mqtt-{{ notice.id }}"
                actions: "{{ buttons }}"
                ttl: 0
                priority: high
                channel: "{{ {'emergency': 'alarm_stream', 'high': 'Care alerts', 'quiet': 'Care news'}[urgency] }}"
                importance: "{{ 'low' if urgency == 'quiet' else 'high' }}"
                push:
                  interruption-level: "{{ {'emergency': 'critical', 'high': 'time-sensitive', 'quiet': 'passive'}[urgency] }}"
      - conditions: "{{ trigger.id == 'button' and (trigger.event.data.action | default('') | string).startswith(mark ~ ' ') }}"
        sequence:
          - variables:
              parts: "{{ trigger.event.data.action.split(' ')[2:] }}"
          - action: mqtt.publish
            data:
              topic: "{{ base_topic }}/{{ parts[1] }}/set"
              qos: 1
              payload: "{{ {parts[0]: parts[2] if parts[0] == 'all_well' else {'id': parts[2], 'by': person}} | to_json }}"
