cli_sources += files('commands.c', 'explore.c', 'file_mode.c', 'lab.c', 'life.c', 'measure.c',
  'modes.c', 'names.c', 'namespace.c', 'setup.c', 'status.c', 'traffic.c', 'wiring.c')
subdir('ospf')
