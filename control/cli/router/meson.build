cli_sources += files('client.c', 'commands.c', 'processes.c')
