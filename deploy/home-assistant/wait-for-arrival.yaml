alias: Wait for arrival
description: Waits until a tracker is at a place, or the time is up. Its response says whether it `arrived`.
mode: parallel
fields:
  tracker:
    name: Tracker
    description: A device tracker, or the binary sensor of one of the companion's zones.
    required: true
    selector:
      entity:
        domain: [device_tracker, binary_sensor]
  place:
    name: Place
    description: The state to wait for, for a device tracker; "home" unless given.
    selector:
      text:
  timeout:
    name: Time-out
    description: An hour unless given.
    selector:
      duration:
sequence:
  - variables:
      wanted: "{{ 'on' if tracker.startswith('binary_sensor.') else place | default('home') }}"
  - wait_template: "{{ is_state(tracker, wanted | string) }}"
    timeout: "{{ timeout | default(3600) }}"
  - variables:
      result:
        arrived: "{{ wait.completed }}"
  - stop: Arrived, or the time is up
    response_variable: result
