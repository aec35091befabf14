blueprint:
  name: Theft alarm (WiFi Locator)
  description: Acts when a tracker starts to move while its owner is away from it.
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
    owner:
      name: Owner
      selector:
        entity:
          domain: [person, device_tracker]
    nearby:
      name: Nearby
      description: >-
        An owner this close to the tracker is taken to be the one who moves it. If either has no coordinates, so is an
        owner who is at home.
      default: 500
      selector:
        number:
          min: 50
          max: 5000
          unit_of_measurement: m
    alarm:
      name: Alarm
      selector:
        action:

variables:
  tracker: !input tracker
  owner: !input owner
  nearby: !input nearby

trigger:
  - platform: device
    domain: mqtt
    device_id: !input tracker
    type: started_moving
    subtype: device

condition:
  - condition: template
    value_template: >-
      {% set position = device_entities(tracker) | select('match', 'device_tracker[.]') | first | default(none) %}
      {% set lat, lon = state_attr(owner, 'latitude'), state_attr(owner, 'longitude') %}
      {% if position and lat is number and state_attr(position, 'latitude') is number %}
        {% set apart = distance(lat, lon, state_attr(position, 'latitude'), state_attr(position, 'longitude')) %}
        {# That is in kilometres or miles, so a degree of latitude is the yardstick. #}
        {{ apart / distance(0, 0, 1, 0) * 110574 > nearby }}
      {% else %}
        {{ not is_state(owner, 'home') }}
      {% endif %}

action: !input alarm
