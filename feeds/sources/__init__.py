"""Where a feed's bytes come from: files, folders, pipes, HTTP and MQTT."""
