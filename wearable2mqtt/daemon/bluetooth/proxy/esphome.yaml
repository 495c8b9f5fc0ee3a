# An ESP32 as a Bluetooth proxy for wearable2mqtt. Flash it with: esphome run THIS_FILE
#
# A proxy serves ONE client. Do not add this one to Home Assistant, and never give wearable2mqtt a proxy
# that Home Assistant uses: its Bluetooth locks and sensors in that room would stop working.
#
# Then give it a fixed address in your router, and add it to wearable2mqtt's settings:
#
# proxies:
#   - {room: $room, host: ITS_ADDRESS, key: "$key"}

esphome:
  name: $name

esp32:
  variant: esp32  # or esp32c3, esp32s3, ...
  framework:
    type: esp-idf

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password

# So that Home Assistant does not offer to adopt it.
mdns:
  disabled: true

logger:

api:
  encryption:
    key: "$key"

ota:
  - platform: esphome
    password: "$password"

esp32_ble_tracker:
  # Half the time, where the default is a tenth: a wearer who walks in is heard sooner.
  scan_parameters:
    interval: 120ms
    window: 60ms
    active: true

bluetooth_proxy:
  active: true
  connection_slots: 3  # One for each wearable that may be in this room at once; at most 5 work well.
