dependencies:
  idf: ">=5.5"
  # ESP-IDF's component manager downloads this into managed_components/ on the first build.
  espressif/mdns: "~1.11.3"
