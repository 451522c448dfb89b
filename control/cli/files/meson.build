cli_sources += files('check.c', 'commands.c', 'convert.c', 'input.c')
