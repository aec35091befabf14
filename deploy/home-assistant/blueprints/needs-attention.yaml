blueprint:
  name: Overdue or low battery (WiFi Locator)
  description: >-
    Acts when a tracker misses its reports or its battery runs low. The actions can use `reason`, which is "overdue" or
    "battery", and `message`.
  domain: automation
  input:
    overdue:
      name: Overdue sensor
      selector:
        entity:
          integration: mqtt
          domain: binary_sensor
          device_class: problem
    battery:
      name: Battery sensor
      selector:
        entity:
          integration: mqtt
          domain: sensor
          device_class: battery
    low:
      name: Low below
      default: 20
      selector:
        number:
          min: 1
          max: 99
          unit_of_measurement: "%"
    low_for:
      name: Low for
      description: A cold cell's voltage dips and recovers.
      default:
        minutes: 30
      selector:
        duration:
    alert:
      name: Alert
      selector:
        action:

mode: queued

trigger:
  - id: overdue
    platform: state
    entity_id: !input overdue
    to: "on"
  - id: battery
    platform: numeric_state
    entity_id: !input battery
    below: !input low
    for: !input low_for

variables:
  reason: "{{ trigger.id }}"
  message: >-
    {{ device_attr(trigger.entity_id, 'name_by_user') or device_attr(trigger.entity_id, 'name') }}
    {{ 'is overdue' if reason == 'overdue' else 'has ' ~ trigger.to_state.state ~ '% of its battery left' }}

action: !input alert
