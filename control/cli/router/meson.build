cli_sources += files('capture_file.c', 'client.c', 'commands.c', 'operate.c', 'print_view.c', 'processes.c',
  'replay.c', 'replay_captures.c', 'scratch_router.c')
cli_dependencies += dependency('pcap')
