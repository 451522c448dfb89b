core_sources += files('error.c', 'log.c', 'memory.c', 'output_file.c')
