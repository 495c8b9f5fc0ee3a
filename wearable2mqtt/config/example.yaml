# Settings for wearable2mqtt. docs/settings.md lists every key.
# To use a line that has no space after its "#", take the "#" away.
# After a change, run `wearable2mqtt check` and restart the daemon.

# The database and the taught gestures.
data_dir: data
# How long nights and past alerts are kept.
#keep_history: 400 days

# The broker. For Home Assistant, name the one that its MQTT integration uses.
mqtt:
  url: mqtt://127.0.0.1:1883
  #username: wearable2mqtt
  # `!secret NAME` reads the file secrets/NAME beside this one.
  #password: !secret broker
  # For an mqtts:// broker whose certificate this system does not know.
  #ca_file: broker-ca.pem

wearers:
  # The id is part of topics and entity ids, so keep it. The name may change.
  me:
    name: Me
    # For whoever is called to help: the home's address, not the device's.
    #address: 1 Mill Lane
    #phone: "+44 1632 960001"
    # A gesture that calls for help.
    #sos_gesture: shake
    # For someone frail: after an impact like a fall, busy arms are no sign of being fine.
    #falls: {dismiss_when_busy: false}
    # Read the pulse every few minutes, to spare the battery: docs/heart.md.
    #heart: {mode: spot}
    # `wearable2mqtt scan` lists the wearables in range.
    devices:
      - plugin: banglejs
        address: "E1:5C:00:00:00:01"
        placement: wrist
        # Bangle.js only: stop its apps while connected, so that one press raises an SOS.
        #exclusive: true

# What gestures and sleep do: docs/rules.md.
rules:
  #- name: Toggle the lamp
  #  when: {gesture: double_twist}
  #  do:
  #    - {plugin: mqtt, topic: zigbee2mqtt/lamp/set, payload: {state: TOGGLE}}
  #- name: Lamp off when asleep
  #  when: {event: bedtime}
  #  do:
  #    - {plugin: mqtt, topic: zigbee2mqtt/lamp/set, payload: {state: "OFF"}}

# Who hears of a fall, an SOS, or a band that is off or out of reach: docs/caregiving.md.
alerts:
  notify:
    #- {plugin: notify, url: !secret notify}
  # People with names, who can answer from anywhere: docs/contacts.md.
  #contacts:
  #  daughter: {notify: ["ntfys://ntfy.sh/a-long-secret-topic"]}
  #daily: "19:00"
  #repeat: 3 min
  #doffed: {after: 30 min, schedule: 07:00-22:00}

# The page opens only on this computer, unless you set both of these: docs/page.md.
web:
  #host: 0.0.0.0
  #password: !secret page

# More rooms: docs/rooms.md. `wearable2mqtt proxy yaml ROOM` makes an ESP32 into a proxy. A proxy
# serves one client, so never name one under `proxies` that Home Assistant uses.
satellites:
  # On the hub, to let satellites hear its wearables.
  #enabled: true
  #room: living room
