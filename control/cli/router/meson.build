cli_sources += files('client.c', 'commands.c', 'operate.c', 'print_view.c', 'processes.c')
