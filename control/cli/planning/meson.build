cli_sources += files('commands.c', 'compare.c', 'failures.c', 'forwarding_table.c', 'planning.c', 'solve.c')
