blueprint:
  name: Lights on arrival (WiFi Locator)
  description: Turns lights on when a tracker enters one of the companion's zones between sunset and sunrise.
  domain: automation
  homeassistant:
    min_version: 2024.2.0
  input:
    tracker:
      name: Tracker
      selector:
        device:
          integration: mqtt
          manufacturer: WiFi Locator
    zone:
      name: Zone
      description: Its name in the companion, with the same capitals.
      default: home
      selector:
        text:
    lights:
      name: Lights
      selector:
        target:
          entity:
            domain: light

trigger:
  - platform: device
    domain: mqtt
    device_id: !input tracker
    type: enter
    subtype: !input zone

condition:
  - condition: state
    entity_id: sun.sun
    state: below_horizon

action:
  - service: light.turn_on
    target: !input lights
