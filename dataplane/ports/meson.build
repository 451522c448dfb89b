dataplane_sources += files('capture.c', 'checksum.c', 'device.c', 'eal.c', 'ethdev.c', 'headers.c',
  'host.c', 'idle.c', 'indirect.c', 'interface.c', 'lanes.c', 'links.c', 'pcapng.c', 'pci.c', 'pool.c',
  'ports.c', 'queues.c', 'recorder.c', 'telemetry.c', 'twin.c', 'vlan.c')
dataplane_dependencies += [dependency('libmnl'), dependency('libpcap', include_type: 'system')]
