data_dir: data
timezone: Europe/Lisbon
log_level: info
keep_history: 400 days
mqtt: {url: "mqtt://127.0.0.1:1", username: hub, password: not-a-secret, base_topic: wearable2mqtt, hub: hall}
home_assistant: {discovery: true, discovery_prefix: homeassistant, status_topic: homeassistant/status}
bluetooth: {adapter: hci0}
web: {enabled: false, host: 127.0.0.1, port: 8642, password: not-a-secret-either}
wearers:
  me:
    name: Me
    age: 70
    gestures: me.gestures
    sos_gesture: shake
    cancel_gesture: push
    arming: {gesture: double_twist, window: 8 s, buzz: true}
    heart: {mode: auto, strap_first: false}
    falls: {sensitivity: medium, dismiss_when_busy: false}
    spotting: {min_confidence: 0.5}
    steps: {counter: peaks}
    alerts:
      doffed: {after: 45 min}
    devices:
      - {plugin: mqtt, topic: sensors/band, placement: wrist, sensors: [acc, ppg], acc_unit: g}
rules:
  - name: Reading lamp
    when: {wearer: me, gesture: circle}
    if:
      time: 17:00-01:00
      mqtt: {topic: presence/me, key: room, equals: [lounge, study]}
    cooldown: 2 s
    buzz: true
    do:
      - {plugin: mqtt, topic: zigbee2mqtt/lamp/set, payload: {state: TOGGLE}}
  - when: {sleep: asleep}
    do:
      - {plugin: mqtt, topic: zigbee2mqtt/bedroom/set, payload: {state: "OFF"}}
alerts:
  notify:
    - {plugin: mqtt, topic: carers/first}
  repeat: 3 min
  escalate:
    - after: 10 min
      notify:
        - {plugin: mqtt, topic: carers/second}
  inactive: {after: 4 h, schedule: "08:00-22:00"}
  heart_rate: {above_bpm: 150, below_bpm: 40}
  battery_low: {below_percent: 20}
